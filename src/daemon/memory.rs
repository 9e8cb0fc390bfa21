//! Gives the system back the memory that reading or writing a matrix needed for a moment.
//!
//! Left alone, glibc keeps it, in each thread's arena: at 1,000 stops with a matrix, more than the day itself takes.

/// To be called before any thread starts. Fixed thresholds stop glibc from raising them after each large block.
pub fn configure() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for threshold in [libc::M_MMAP_THRESHOLD, libc::M_TRIM_THRESHOLD] {
        const THRESHOLD_BYTES: libc::c_int = 6 << 20;
        #[allow(unsafe_code, reason = "it takes no pointer, and no other thread is allocating")]
        unsafe {
            libc::mallopt(threshold, THRESHOLD_BYTES)
        };
    }
}

/// Takes milliseconds, so it is for after large jobs only.
pub fn release() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code, reason = "it touches free memory alone, under the allocator's locks")]
    unsafe {
        libc::malloc_trim(0)
    };
}
