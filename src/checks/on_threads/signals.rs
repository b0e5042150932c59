//! A thread is frozen at a random instruction by a signal, and messages pass it.

use std::os::unix::thread::JoinHandleExt;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::{iter, thread};

use super::traffic::{Inbox, Outbox, WINDOWS, audit, pass, receive};
use crate::checks::effort;
use crate::checks::subject::open;
use crate::queue::Config;

/// The handler waits while this is set.
static HOLD: AtomicBool = AtomicBool::new(false);
static FROZEN: AtomicBool = AtomicBool::new(false);
static DECLINED: AtomicU64 = AtomicU64::new(0);

/// The promise leaves out the allocator, whose lock a frozen thread could be holding.
mod allocator {
    use std::alloc::{GlobalAlloc, Layout, System};
    use std::cell::Cell;
    use std::sync::atomic::{Ordering::SeqCst, compiler_fence};

    thread_local!(pub(super) static INSIDE: Cell<bool> = const { Cell::new(false) });

    struct Marking;

    #[global_allocator]
    static ALLOCATOR: Marking = Marking;

    fn marked<R>(call: impl FnOnce() -> R) -> R {
        INSIDE.set(true);
        compiler_fence(SeqCst);
        let result = call();
        compiler_fence(SeqCst);
        INSIDE.set(false);
        result
    }

    // SAFETY: every request goes to the system allocator unchanged.
    unsafe impl GlobalAlloc for Marking {
        unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
            // SAFETY: the caller's contract is the system allocator's.
            marked(|| unsafe { System.alloc(layout) })
        }

        unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
            // SAFETY: the caller's contract is the system allocator's.
            marked(|| unsafe { System.dealloc(block, layout) });
        }
    }
}

extern "C" fn freeze(_: libc::c_int) {
    if allocator::INSIDE.get() {
        DECLINED.fetch_add(1, SeqCst);
        return;
    }
    FROZEN.store(true, SeqCst);
    while HOLD.load(SeqCst) {
        // SAFETY: a poll of no descriptors only waits, and is allowed in a handler.
        unsafe { libc::poll(std::ptr::null_mut(), 0, 1) };
    }
    FROZEN.store(false, SeqCst);
}

fn wait_until(condition: impl Fn() -> bool) {
    while !condition() {
        thread::yield_now();
    }
}

fn while_frozen(thread: libc::pthread_t, work: impl FnOnce()) {
    HOLD.store(true, SeqCst);
    while !FROZEN.load(SeqCst) {
        let declined = DECLINED.load(SeqCst);
        // SAFETY: the thread runs until the test tells it to stop.
        assert_eq!(unsafe { libc::pthread_kill(thread, libc::SIGUSR1) }, 0);
        wait_until(|| FROZEN.load(SeqCst) || DECLINED.load(SeqCst) != declined);
    }
    work();
    HOLD.store(false, SeqCst);
    wait_until(|| !FROZEN.load(SeqCst));
}

fn freeze_often(window: u64, sole: bool) {
    let (tx, mut rx) = open(sole, None, Config::DEFAULT.with_window(window));
    let (its_tx, mut its_rx) = (tx.clone(), rx.try_clone());
    // The rounds that the victim may have run. It sends in bursts, so it links and reclaims too.
    let allowed = Arc::new(AtomicU64::new(0));
    let done = Arc::new(AtomicU64::new(0));
    let (its_allowed, its_done) = (Arc::clone(&allowed), Arc::clone(&done));
    let victim = thread::spawn(move || {
        let (mut outbox, mut inbox) = (Outbox::new(1), Inbox::new());
        while its_allowed.load(SeqCst) != u64::MAX {
            if its_done.load(SeqCst) >= its_allowed.load(SeqCst) {
                thread::yield_now();
                continue;
            }
            outbox.send(&its_tx, 100);
            if let Some(rx) = &mut its_rx {
                receive(rx, &mut inbox, 100);
            }
            its_done.fetch_add(1, SeqCst);
        }
        (outbox, inbox)
    });

    let (mut outbox, mut inbox) = (Outbox::new(0), Inbox::new());
    let longest = (window == 1).then(|| effort(1_000_000));
    let freezes = iter::repeat_n(10_000, effort(30) as usize).chain(longest);
    for messages in freezes {
        let before = done.load(SeqCst);
        allowed.store(before + 200, SeqCst);
        wait_until(|| done.load(SeqCst) > before);
        while_frozen(victim.as_pthread_t(), || {
            receive(&mut rx, &mut inbox, u64::MAX);
            pass(messages, window, (&tx, &mut outbox), (&mut rx, &mut inbox));
            allowed.store(0, SeqCst);
        });
    }
    allowed.store(u64::MAX, SeqCst);
    let (its_outbox, its_inbox) = victim.join().unwrap();
    receive(&mut rx, &mut inbox, u64::MAX);
    audit(&[outbox, its_outbox], &[inbox, its_inbox]);
}

#[test]
fn a_thread_frozen_anywhere_blocks_nobody() {
    let handler: extern "C" fn(libc::c_int) = freeze;
    // SAFETY: the handler uses only atomics, a plain thread-local and `poll`.
    unsafe { libc::signal(libc::SIGUSR1, handler as libc::sighandler_t) };
    for window in WINDOWS {
        freeze_often(window, false);
        freeze_often(window, true);
    }
}
