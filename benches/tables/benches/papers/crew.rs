//! Starts a number of threads together and times them.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

/// When one thread started and finished its timed work.
pub type Span = (Instant, Instant);

/// Holds each thread back until all have set themselves up.
pub struct StartLine {
    missing: AtomicUsize,
}

impl StartLine {
    /// Every thread of the crew must call this once.
    pub fn time(&self, work: impl FnOnce()) -> Span {
        self.missing.fetch_sub(1, Relaxed);
        // Sleepers would be woken one by one, well into the run.
        while self.missing.load(Relaxed) > 0 {
            thread::yield_now();
        }
        let start: Instant = Instant::now();
        work();
        (start, Instant::now())
    }
}

/// Runs `member` on each of `threads` threads, with that thread's index. Returns the
/// time from the first start to the last finish, and what each thread returned.
pub fn run<T: Send>(
    threads: usize,
    member: impl Fn(usize, &StartLine) -> (Span, T) + Sync,
) -> (Duration, Vec<T>) {
    let line: StartLine = StartLine {
        missing: AtomicUsize::new(threads),
    };
    let pinned_member = |index: usize| {
        pin(index);
        member(index, &line)
    };
    let (spans, results): (Vec<Span>, Vec<T>) = thread::scope(|scope| {
        let crew: Vec<_> = (0..threads)
            .map(|index| scope.spawn(move || pinned_member(index)))
            .collect();
        crew.into_iter()
            .map(|thread| thread.join().expect("a benchmark thread panicked"))
            .unzip()
    });
    let (start, finish): Span = spans
        .into_iter()
        .reduce(|all, one| (all.0.min(one.0), all.1.max(one.1)))
        .expect("a crew has at least one thread");
    (finish - start, results)
}

pub fn millions_per_second(operations: u64, elapsed: Duration) -> f64 {
    operations as f64 / elapsed.as_secs_f64() / 1e6
}

/// Deals threads out over the allowed cores. Left alone, the scheduler may keep two
/// threads on one core for a whole run, which then measures no contention at all.
#[cfg(target_os = "linux")]
fn pin(index: usize) {
    let size: usize = size_of::<libc::cpu_set_t>();
    // SAFETY: all zeroes is an empty set, every core number is below `CPU_SETSIZE`,
    // and both calls are told the set's true size.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        if libc::sched_getaffinity(0, size, &mut set) != 0 {
            return;
        }
        let allowed: Vec<usize> = (0..libc::CPU_SETSIZE as usize)
            .filter(|&core| libc::CPU_ISSET(core, &set))
            .collect();
        libc::CPU_ZERO(&mut set);
        libc::CPU_SET(allowed[index % allowed.len()], &mut set);
        libc::sched_setaffinity(0, size, &set);
    }
}

#[cfg(not(target_os = "linux"))]
fn pin(_index: usize) {}
