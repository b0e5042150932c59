//! The CPU time that threads have used.

use std::time::Duration;

pub fn of_this_thread() -> Duration {
    read(libc::CLOCK_THREAD_CPUTIME_ID)
}

pub fn of_other_threads() -> Duration {
    let own: Duration = of_this_thread();
    read(libc::CLOCK_PROCESS_CPUTIME_ID).saturating_sub(own)
}

fn read(clock: libc::clockid_t) -> Duration {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: the pointer is to a live timespec.
    assert_eq!(unsafe { libc::clock_gettime(clock, &mut time) }, 0);
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}
