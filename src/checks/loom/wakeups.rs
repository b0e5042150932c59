//! Receivers that sleep. Senders are kept alive to the end, so that no close can hide a lost
//! wakeup.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Wake, Waker};

use loom::thread::spawn;

use super::{block_on, model, poll_once, sorted};
use crate::checks::TINY;
use crate::checks::subject::{open, root};
use crate::signal::{Gate, ScopedRegistration};
use crate::{Receiver, Sender};

/// A waker that notes that it has been woken.
#[derive(Default)]
struct Wakeup(AtomicBool);

impl Wake for Wakeup {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

/// A future that has been polled once, and is waiting.
struct Sleeper<F> {
    _future: Pin<Box<F>>,
    wakeup: Arc<Wakeup>,
}

impl<F: Future> Sleeper<F> {
    fn new(future: F) -> Self {
        let (mut future, wakeup) = (Box::pin(future), Arc::new(Wakeup::default()));
        let waker = Waker::from(Arc::clone(&wakeup));
        let mut cx = Context::from_waker(&waker);
        assert!(future.as_mut().poll(&mut cx).is_pending());
        Self {
            _future: future,
            wakeup,
        }
    }

    fn is_woken(&self) -> bool {
        self.wakeup.0.load(Relaxed)
    }
}

/// A channel whose next send is a plain one, with no link.
fn warm() -> (Sender<u32>, Receiver<u32>) {
    let (tx, rx) = root(None, TINY);
    tx.try_send(0).unwrap();
    rx.try_recv().unwrap();
    (tx, rx)
}

#[test]
fn a_send_wakes_the_receiver() {
    for sole in [false, true] {
        model(3, move || {
            let (tx, mut rx) = open(sole, None, TINY);
            let receiver = spawn(move || ([rx.recv_blocking(), rx.recv_blocking()], rx));
            tx.try_send(1).unwrap();
            tx.try_send(2).unwrap();
            assert_eq!(receiver.join().unwrap().0, [Some(1), Some(2)]);
        });
    }
}

#[test]
fn a_send_wakes_a_receiver_on_the_list() {
    model(3, || {
        let (tx, rx) = warm();
        // Holds the slot, so that the other receiver joins the list.
        let mut first = Box::pin(rx.recv());
        assert!(poll_once(first.as_mut()).is_pending());
        let its_rx = rx.clone();
        let second = spawn(move || its_rx.recv_blocking());
        tx.try_send(1).unwrap();
        tx.try_send(2).unwrap();
        assert_eq!(second.join().unwrap(), Ok(1));
    });
}

/// The waiter's second look finds nothing, as if another had taken the message.
#[test]
fn a_receiver_that_is_notified_as_it_joins_the_list_is_woken() {
    model(3, || {
        let (gate, wakeup) = (Arc::new(Gate::default()), Arc::new(Wakeup::default()));
        // Holds the slot, so that the other waiter joins the list.
        let mut first = ScopedRegistration::new(&gate);
        assert!(first.poll_until(Waker::noop(), || false).is_pending());
        let its_gate = Arc::clone(&gate);
        let notifier = spawn(move || its_gate.notify_all());
        let mut second = ScopedRegistration::new(&gate);
        let waker = Waker::from(Arc::clone(&wakeup));
        assert!(second.poll_until(&waker, || false).is_pending());
        notifier.join().unwrap();
        gate.notify_all();
        assert!(wakeup.0.load(Relaxed));
    });
}

#[test]
fn two_sends_wake_two_receivers() {
    model(1, || {
        let (tx, rx) = warm();
        let receivers =
            [rx.clone(), rx.clone()].map(|rx| spawn(move || rx.recv_blocking().unwrap()));
        tx.try_send(1).unwrap();
        tx.try_send(2).unwrap();
        assert_eq!(
            sorted(receivers.map(|receiver| receiver.join().unwrap())),
            [1, 2]
        );
    });
}

/// With both receivers asleep from the start, there are few enough schedules to go deeper.
#[test]
fn two_racing_sends_wake_two_sleeping_receivers() {
    model(3, || {
        let (tx, rx) = warm();
        let sleepers = [(); 2].map(|()| Sleeper::new(rx.recv()));
        let sender = spawn({
            let tx = tx.clone();
            move || (tx.try_send(1), tx)
        });
        tx.try_send(2).unwrap();
        let _tx = sender.join().unwrap();
        assert!(sleepers.iter().all(Sleeper::is_woken));
    });
}

#[test]
fn a_cancelled_receive_passes_its_wakeup_on() {
    model(2, || {
        let (tx, rx) = warm();
        let mut cancelled = Box::pin(rx.recv());
        assert!(poll_once(cancelled.as_mut()).is_pending());
        let its_rx = rx.clone();
        let receiver = spawn(move || its_rx.recv_blocking());
        let sender = spawn(move || (tx.try_send(1), tx));
        drop(cancelled);
        assert_eq!(receiver.join().unwrap(), Ok(1));
        sender.join().unwrap().0.unwrap();
    });
}

#[test]
fn an_idle_stream_strands_nothing() {
    model(3, || {
        let (tx, mut idle) = warm();
        let rx = idle.clone();
        assert!(
            idle.poll_recv(&mut Context::from_waker(Waker::noop()))
                .is_pending()
        );
        let receiver = spawn(move || rx.recv_blocking());
        tx.try_send(1).unwrap();
        assert_eq!(receiver.join().unwrap(), Ok(1));
    });
}

#[test]
fn a_send_wakes_a_stream() {
    model(3, || {
        let (tx, mut rx) = warm();
        let receiver = spawn(move || block_on(poll_fn(|cx| rx.poll_recv(cx))));
        tx.try_send(1).unwrap();
        assert_eq!(receiver.join().unwrap(), Some(1));
    });
}

#[test]
fn a_signal_or_a_dropped_sender_follows_an_unsignalled_send() {
    for by_drop in [false, true] {
        model(3, move || {
            let (tx, rx) = warm();
            let receiver = spawn(move || rx.recv_blocking());
            tx.try_send_unsignalled(1).unwrap();
            if by_drop {
                drop(tx.clone())
            } else {
                tx.signal()
            }
            assert_eq!(receiver.join().unwrap(), Ok(1));
        });
    }
}

#[test]
fn a_signalled_send_signals_for_an_unsignalled_one() {
    model(3, || {
        let (tx, rx) = warm();
        let first = Sleeper::new(rx.recv());
        let its_rx = rx.clone();
        let second = spawn(move || its_rx.recv_blocking());
        tx.try_send_unsignalled(1).unwrap();
        tx.try_send(2).unwrap();
        assert_eq!(second.join().unwrap(), Ok(1));
        assert!(first.is_woken());
    });
}

/// The other sender may clear the note of the first unsignalled send just as the second sees it.
#[test]
fn racing_signalled_sends_signal_for_every_unsignalled_one() {
    model(2, || {
        let (tx, rx) = warm();
        let sleepers = [(); 4].map(|()| Sleeper::new(rx.recv()));
        tx.try_send_unsignalled(1).unwrap();
        let its_tx = tx.clone();
        let other = spawn(move || (its_tx.try_send(2), its_tx));
        tx.try_send_unsignalled(3).unwrap();
        tx.try_send(4).unwrap();
        let _tx = other.join().unwrap();
        assert!(sleepers.iter().all(Sleeper::is_woken));
    });
}

#[test]
fn the_last_message_comes_before_the_end() {
    for sole in [false, true] {
        model(3, move || {
            let (tx, mut rx) = open(sole, None, TINY);
            let receiver = spawn(move || [rx.recv_blocking(), rx.recv_blocking()]);
            tx.try_send(1).unwrap();
            drop(tx);
            assert_eq!(receiver.join().unwrap(), [Some(1), None]);
        });
    }
}

#[test]
fn close_wakes_those_who_wait_for_it() {
    model(3, || {
        let (tx, rx) = warm();
        let waiter = spawn(move || block_on(tx.closed()));
        assert!(rx.close());
        waiter.join().unwrap();
    });
}

#[test]
fn a_send_that_races_the_last_receiver_is_dropped_or_refused() {
    for (sole, passed) in [(false, 0), (false, 1), (true, 1)] {
        model(3, move || {
            let (tx, mut rx) = open(sole, None, TINY);
            let message = Arc::new(());
            for _ in 0..passed {
                tx.try_send(message.clone()).unwrap();
                rx.try_recv().unwrap();
            }
            let dropper = spawn(move || drop(rx));
            drop(tx.try_send(message.clone()));
            dropper.join().unwrap();
            assert_eq!(Arc::strong_count(&message), 1);
        });
    }
}
