//! Gives freed memory back to the system.

/// mimalloc's `mi_option_purge_delay`, for which its bindings have no name.
const PURGE_DELAY_MS: libmimalloc_sys::mi_option_t = 15;

/// The allocator would wait a second, in which a stream of events raises the peak by a quarter.
pub fn release_without_delay() {
    #[allow(unsafe_code, reason = "it takes no pointer, and only stores one word among the options")]
    unsafe {
        libmimalloc_sys::mi_option_set(PURGE_DELAY_MS, 0)
    };
}

/// For what reading or writing a matrix needed for a moment. The allocator only looks at that while it is busy, so an
/// idle daemon with a matrix of 1,000 stops would keep 60 MB too much. It takes milliseconds, so it is for after large jobs only.
pub fn release() {
    #[allow(unsafe_code, reason = "it takes no pointer and touches free memory alone, from any thread")]
    unsafe {
        libmimalloc_sys::mi_collect(true)
    };
}
