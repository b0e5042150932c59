//! A flushed sink keeps to the channel's bound, and loses no message that it has accepted.

use std::task::{Context, Poll};

use cordless::{Builder, Receiver, SendError, SendSink, Sender, bounded, rendezvous};
use futures::SinkExt;

use crate::driven::Driven;
use crate::probe::Task;

type Outcome = Poll<Result<(), SendError<u32>>>;
type Call = fn(&mut SendSink<u32>, &mut Context<'_>) -> Outcome;

const READY: Call = |sink, cx| sink.poll_ready_unpin(cx);
const FLUSH: Call = |sink, cx| sink.poll_flush_unpin(cx);
const CLOSE: Call = |sink, cx| sink.poll_close_unpin(cx);
const DONE: Outcome = Poll::Ready(Ok(()));

fn poll(driven: &mut Driven, call: Call) -> Outcome {
    driven.probe.take_wake();
    driven.probe.with(|cx| call(&mut driven.sink, cx))
}

/// Unlike `len`, this is sure to count messages past the capacity.
fn queued(rx: &Receiver<u32>) -> u64 {
    rx.stats().sent - rx.stats().received
}

/// A channel that is full with the message 1, and a sink that has accepted the message 2.
fn holding(fair: bool) -> (Sender<u32>, Receiver<u32>, Driven) {
    let (tx, rx) = Builder::new().capacity(1).fair(fair).build();
    let mut sink = Driven::new(&tx);
    assert_eq!([READY, FLUSH].map(|call| poll(&mut sink, call)), [DONE; 2]);
    assert_eq!((tx.try_send(1), sink.start_send(2)), (Ok(()), Ok(())));
    assert_eq!(queued(&rx), 1);
    (tx, rx, sink)
}

#[test]
fn each_receive_lets_one_of_a_crowd_of_flushed_sinks_in() {
    const SINKS: u32 = if cfg!(miri) { 5 } else { 100 };
    for fair in [true, false] {
        let (tx, rx) = Builder::new().capacity(1).fair(fair).build();
        tx.try_send(0).unwrap();
        let mut senders: Vec<_> = (1..=SINKS)
            .map(|message| {
                let mut sink = tx.clone().into_sink();
                Task::pending(async move {
                    std::future::poll_fn(|cx| {
                        let ready = READY(&mut sink, cx);
                        if ready.is_pending() {
                            assert_eq!(FLUSH(&mut sink, cx), DONE);
                        }
                        ready
                    })
                    .await?;
                    sink.start_send_unpin(message)?;
                    sink.flush().await
                })
            })
            .collect();
        let mut received = Vec::new();
        while let Ok(message) = rx.try_recv() {
            received.push(message);
            while let Some(index) = senders.iter().position(Task::is_woken) {
                if let Poll::Ready(result) = senders[index].poll() {
                    assert_eq!(result, Ok(()));
                    drop(senders.remove(index));
                }
                assert!(queued(&rx) <= 1, "{} are queued", queued(&rx));
            }
        }
        received.sort_unstable();
        assert_eq!(received, Vec::from_iter(0..=SINKS));
    }
}

#[test]
fn a_crowd_that_was_ready_and_flushed_goes_in_one_at_a_time() {
    let (tx, rx) = bounded(1);
    let mut sinks = [(); 5].map(|()| Driven::new(&tx));
    for sink in &mut sinks {
        assert_eq!([READY, FLUSH].map(|call| poll(sink, call)), [DONE; 2]);
    }
    for (message, sink) in (0..).zip(&mut sinks) {
        assert_eq!(sink.start_send(message), Ok(()));
        assert_eq!(poll(sink, FLUSH).is_ready(), message == 0);
    }
    for (message, next) in (0..).zip(&mut sinks[1..]) {
        assert_eq!((queued(&rx), rx.try_recv()), (1, Ok(message)));
        assert_eq!((next.probe.wakes(), poll(next, FLUSH)), (1, DONE));
    }
    assert_eq!((rx.try_recv(), tx.is_full()), (Ok(4), false));
}

#[test]
fn a_flush_or_a_close_waits_until_the_held_message_is_in() {
    for (call, fair) in [(FLUSH, true), (FLUSH, false), (CLOSE, true), (CLOSE, false)] {
        let (tx, rx, mut sink) = holding(fair);
        (0..2).for_each(|_| assert!(poll(&mut sink, call).is_pending()));
        assert_eq!((sink.probe.wakes(), rx.try_recv()), (0, Ok(1)));
        assert!(tx.try_send(9).is_err(), "the sink was overtaken");
        assert_eq!((sink.probe.wakes(), poll(&mut sink, call)), (1, DONE));
        drop(sink);
        assert!(rx.try_iter().eq([2]) && !tx.is_full());
    }
}

#[test]
fn a_sink_is_ready_only_when_the_held_message_is_in_and_there_is_room_again() {
    let (_tx, rx, mut sink) = holding(true);
    for message in [1, 2] {
        assert!(poll(&mut sink, READY).is_pending());
        assert_eq!((queued(&rx), rx.try_recv()), (1, Ok(message)));
        assert_eq!(sink.probe.wakes(), 1);
    }
    assert_eq!((poll(&mut sink, READY), sink.start_send(3)), (DONE, Ok(())));
    assert!(rx.try_iter().eq([3]));
}

#[test]
fn a_held_message_overtakes_no_waiting_send() {
    let (tx, rx, mut sink) = holding(true);
    assert!(poll(&mut sink, FLUSH).is_pending());
    let behind = Task::pending(tx.send(3));
    assert_eq!((rx.try_recv(), poll(&mut sink, FLUSH)), (Ok(1), DONE));
    assert_eq!((behind.is_woken(), rx.try_recv()), (false, Ok(2)));
    assert_eq!((behind.finish(), rx.try_recv()), (Ok(()), Ok(3)));

    let mut sink = Driven::new(&tx);
    assert_eq!([READY, FLUSH].map(|call| poll(&mut sink, call)), [DONE; 2]);
    tx.try_send(4).unwrap();
    let ahead = Task::pending(tx.send(5));
    assert_eq!((rx.try_recv(), sink.start_send(6)), (Ok(4), Ok(())));
    assert!(poll(&mut sink, FLUSH).is_pending());
    assert_eq!((ahead.finish(), rx.try_recv()), (Ok(()), Ok(5)));
    assert_eq!((poll(&mut sink, FLUSH), rx.try_recv()), (DONE, Ok(6)));
}

#[test]
fn a_closed_channel_hands_the_held_message_back() {
    for call in [READY, FLUSH, CLOSE] {
        let (_tx, rx, mut sink) = holding(true);
        assert!(poll(&mut sink, call).is_pending());
        rx.close();
        assert_eq!(sink.probe.wakes(), 1);
        assert_eq!(poll(&mut sink, call), Poll::Ready(Err(SendError(2))));
        drop(sink);
        assert_eq!(rx.try_recv(), Ok(1));
        assert!(rx.try_recv().unwrap_err().is_closed());
    }
}

#[test]
fn a_dropped_sink_puts_the_held_message_in_over_the_bound() {
    for (waits, aborts) in [(false, false), (true, false), (true, true)] {
        let (tx, rx, mut sink) = holding(true);
        if waits {
            assert!(poll(&mut sink, FLUSH).is_pending());
        }
        if aborts {
            sink.sink.abort_send();
        }
        drop(sink);
        assert_eq!((rx.try_recv(), tx.is_full()), (Ok(1), true));
        assert_eq!(rx.try_recv(), Ok(2));
        assert_eq!(tx.try_send_many(&mut vec![3, 4]), Ok(1));
    }
}

#[test]
fn the_held_message_of_the_last_sender_comes_before_the_end() {
    let (tx, rx, sink) = holding(true);
    drop(tx);
    assert_eq!(rx.try_recv(), Ok(1));
    let receive = Task::pending(rx.recv());
    drop(sink);
    assert_eq!(receive.finish(), Ok(2));
    assert!(rx.try_recv().unwrap_err().is_closed());
}

#[test]
fn a_sink_holds_its_message_until_a_rendezvous_has_a_receive_again() {
    let (tx, rx) = rendezvous();
    let (mut sink, receive) = (Driven::new(&tx), Task::pending(rx.recv()));
    assert_eq!([READY, FLUSH].map(|call| poll(&mut sink, call)), [DONE; 2]);
    drop(receive);
    assert_eq!(sink.start_send(1), Ok(()));
    assert!(poll(&mut sink, FLUSH).is_pending());
    let receive = Task::pending(rx.recv());
    assert_eq!((sink.probe.wakes(), poll(&mut sink, FLUSH)), (1, DONE));
    assert_eq!(receive.finish(), Ok(1));
}
