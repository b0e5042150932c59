//! A blocking call leaves the thread's own `unpark` token alone.

use std::thread;
use std::time::{Duration, Instant};

use cordless::{Builder, bounded, rendezvous, spsc};

/// Runs `call` with a token set, and insists that `park_timeout` still finds the token.
#[track_caller]
fn assert_keeps_the_token(call: impl FnOnce()) {
    /// Only a failing test waits this long.
    const PATIENCE: Duration = Duration::from_secs(30);
    thread::current().unpark();
    call();
    let start = Instant::now();
    thread::park_timeout(PATIENCE);
    assert!(start.elapsed() < PATIENCE, "the call took the token");
}

#[test]
fn a_call_that_times_out_keeps_the_token() {
    const TIMEOUT: Duration = Duration::from_millis(20);
    macro_rules! check {
        ($tx:ident, $rx:ident) => {
            assert_keeps_the_token(|| assert!($rx.recv_timeout(TIMEOUT).is_err()));
            while $tx.try_send(0).is_ok() {}
            assert_keeps_the_token(|| assert!($tx.send_timeout(1, TIMEOUT).is_err()));
        };
    }
    let (tx, rx) = bounded(1);
    check!(tx, rx);
    let (tx, rx) = Builder::new().capacity(1).fair(false).build();
    check!(tx, rx);
    let (tx, rx) = rendezvous();
    check!(tx, rx);
    let (mut tx, mut rx) = spsc::channel(1);
    check!(tx, rx);
}

/// These need to know that a thread sleeps, which Linux tells in `/proc`.
#[cfg(all(target_os = "linux", not(miri)))]
mod woken {
    use std::fs;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    use super::*;
    use crate::kinds::*;

    /// Makes `call` here, and `release` on another thread once this one sleeps.
    #[track_caller]
    fn assert_sleep_keeps_the_token(call: impl FnOnce(), release: impl FnOnce() + Send) {
        let stat = fs::canonicalize("/proc/thread-self/stat").unwrap();
        let sleeps = || fs::read_to_string(&stat).unwrap().contains(") S ");
        let calling = AtomicBool::new(false);
        thread::scope(|scope| {
            scope.spawn(|| {
                while !(calling.load(SeqCst) && sleeps()) {
                    thread::yield_now();
                }
                release();
            });
            assert_keeps_the_token(|| {
                calling.store(true, SeqCst);
                call();
            });
        });
    }

    #[test]
    fn a_receive_that_sleeps_keeps_the_token() {
        for (mut tx, mut rx) in each(ALL, 1) {
            assert_sleep_keeps_the_token(
                || assert_eq!(rx.recv_blocking(), Some(1)),
                || tx.put([1]),
            );
            assert_sleep_keeps_the_token(
                || assert_eq!(rx.recv_many_blocking(&mut Vec::new(), 4), 1),
                || tx.put([2]),
            );
            assert_sleep_keeps_the_token(|| assert_eq!(rx.recv_blocking(), None), || drop(tx));
        }
    }

    #[test]
    fn a_send_that_sleeps_keeps_the_token() {
        for (mut tx, mut rx) in each(BOUNDED, 1) {
            tx.put([0]);
            assert_sleep_keeps_the_token(
                || assert_eq!(tx.send_blocking(1), Ok(())),
                || assert_eq!(rx.try_recv(), Ok(0)),
            );
            assert_sleep_keeps_the_token(|| assert_eq!(tx.send_blocking(2), Err(2)), || drop(rx));
        }
    }
}
