//! Gives the system back the memory that reading or writing a matrix needed for a moment.
//!
//! The allocator only does so while it is busy. An idle daemon with a matrix of 1,000 stops would keep 60 MB too much.

/// Takes milliseconds, so it is for after large jobs only.
pub fn release() {
    #[allow(unsafe_code, reason = "it takes no pointer and touches free memory alone, from any thread")]
    unsafe {
        libmimalloc_sys::mi_collect(true)
    };
}
