//! A blocking call parks even where a simulator has stopped the clock, so that no spin can time out.
//!
//! Like such a simulator, this program has a `clock_gettime` of its own in place of the C library's.
#![cfg(all(target_os = "linux", target_pointer_width = "64", not(miri)))]

use std::cell::Cell;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc;
use std::{fs, thread};

/// Far more than any spin reads the clock, and a moment's work for one that never ends.
const MOST_READS: u64 = 100_000;

thread_local! {
    /// Where this thread counts its reads of the clock, if its clock has stopped.
    static READS: Cell<Option<&'static AtomicU64>> = const { Cell::new(None) };
}

/// # Safety
///
/// `time` is valid for a write, as the C library's function requires.
#[unsafe(no_mangle)]
unsafe extern "C" fn clock_gettime(clock: libc::clockid_t, time: *mut libc::timespec) -> i32 {
    let Some(reads) = READS.get() else {
        // SAFETY: the caller's promise.
        return unsafe { libc::syscall(libc::SYS_clock_gettime, clock, time) } as i32;
    };
    reads.fetch_add(1, Relaxed);
    // SAFETY: the caller's promise, and all zeros are a valid time.
    unsafe { time.write_bytes(0, 1) };
    0
}

fn is_asleep(thread_id: libc::pid_t) -> bool {
    let stat = fs::read_to_string(format!("/proc/self/task/{thread_id}/stat")).unwrap();
    stat.rsplit_once(") ").unwrap().1.starts_with('S')
}

/// Runs `call` with the clock stopped until it has spun and gone to sleep, and then has `release` end it.
fn assert_parks(call: impl FnOnce() + Send + 'static, release: impl FnOnce()) {
    let reads: &'static AtomicU64 = Box::leak(Box::default());
    let (id_tx, id_rx) = mpsc::channel();
    let caller = thread::spawn(move || {
        // SAFETY: it has no precondition.
        id_tx.send(unsafe { libc::gettid() }).unwrap();
        READS.set(Some(reads));
        call();
    });
    let thread_id = id_rx.recv().unwrap();
    // A thread that has yet to read the clock may be asleep for another reason.
    while reads.load(Relaxed) == 0 || !is_asleep(thread_id) {
        assert!(reads.load(Relaxed) < MOST_READS, "the call spins for ever");
        thread::yield_now();
    }
    release();
    caller.join().unwrap();
}

#[test]
fn a_receive_parks() {
    for (tx, rx) in [cordless::unbounded(), cordless::rendezvous()] {
        let receive = move || assert_eq!(rx.recv_blocking(), Ok(1));
        assert_parks(receive, || tx.send_blocking(1).unwrap());
    }

    let (tx, mut rx) = cordless::mpsc::channel(1);
    let receive = move || assert_eq!(rx.blocking_recv(), Some(1));
    assert_parks(receive, || tx.try_send(1).unwrap());

    let (mut tx, mut rx) = cordless::spsc::channel(1);
    let receive = move || assert_eq!(rx.recv_blocking(), Ok(1));
    assert_parks(receive, || tx.try_send(1).unwrap());
}

#[test]
fn a_send_parks() {
    let (tx, rx) = cordless::bounded(1);
    tx.try_send(1).unwrap();
    let send = move || tx.send_blocking(2).unwrap();
    assert_parks(send, || assert_eq!(rx.try_recv(), Ok(1)));

    let (tx, rx) = cordless::rendezvous();
    let send = move || tx.send_blocking(1).unwrap();
    assert_parks(send, || assert_eq!(rx.recv_blocking(), Ok(1)));

    let (tx, mut rx) = cordless::mpsc::channel(1);
    tx.try_send(1).unwrap();
    let send = move || tx.blocking_send(2).unwrap();
    assert_parks(send, || assert_eq!(rx.try_recv(), Ok(1)));

    let (mut tx, mut rx) = cordless::spsc::channel(1);
    tx.try_send(1).unwrap();
    let send = move || tx.send_blocking(2).unwrap();
    assert_parks(send, || assert_eq!(rx.try_recv(), Ok(1)));
}
