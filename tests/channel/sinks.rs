//! The root's `SendSink`, and `mpsc::PollSender`.

use std::task::Poll;

use cordless::{SendError, bounded, mpsc, unbounded};
use futures::{FutureExt, SinkExt, StreamExt, stream};

use crate::driven::Driven;
use crate::probe::{Probe, Task, now};

#[test]
fn a_flush_frees_the_capacity_of_a_cancelled_send() {
    for flushes_first in [true, false] {
        let (tx, rx) = bounded(1);
        tx.try_send(0).unwrap();
        let mut sink = tx.clone().into_sink();
        drop(Task::pending(sink.send(1)));
        if flushes_first {
            now(sink.flush()).unwrap();
        }
        assert_eq!(rx.try_recv(), Ok(0));
        if !flushes_first {
            now(sink.flush()).unwrap();
        }
        assert_eq!((tx.try_send(2), tx.is_full()), (Ok(()), true));
        assert_eq!(rx.try_iter().collect::<Vec<_>>(), [2]);
    }
}

#[test]
fn an_idle_forward_into_a_buffered_sink_holds_no_capacity() {
    let ((tx, rx), (feed, source)) = (bounded(1), unbounded());
    let mut forward = Task::pending(source.map(Ok).forward(tx.clone().into_sink().buffer(4)));
    for message in 0..3 {
        assert_eq!((tx.try_send(9), rx.try_recv()), (Ok(()), Ok(9)));
        feed.try_send(message).unwrap();
        assert!(forward.is_woken() && forward.poll().is_pending());
        assert_eq!(rx.try_recv(), Ok(message));
        assert!(forward.poll().is_pending());
    }
    drop(feed);
    forward.finish().unwrap();
}

#[test]
fn a_flush_hands_the_capacity_to_a_waiting_sender() {
    let (tx, rx) = bounded(1);
    let mut sink = Driven::new(&tx);
    assert!(sink.is_ready() && tx.is_full());
    let send = Task::pending(tx.send(1));
    sink.flush();
    assert_eq!((send.finish(), rx.try_recv()), (Ok(()), Ok(1)));
}

#[test]
fn a_send_after_ready_and_flush_takes_free_capacity() {
    for (tx, rx) in [unbounded(), bounded(1)] {
        let (mut sink, receive) = (Driven::new(&tx), Task::pending(rx.recv()));
        assert!(sink.is_ready());
        (0..2).for_each(|_| sink.flush());
        assert_eq!(sink.start_send(1), Ok(()));
        assert_eq!(tx.is_full(), tx.capacity().is_some());
        assert_eq!((receive.finish(), tx.is_full()), (Ok(1), false));
    }
}

#[test]
fn a_send_after_ready_and_flush_gets_its_message_back_from_a_closed_channel() {
    for (tx, rx) in [unbounded(), bounded(1)] {
        let mut sink = Driven::new(&tx);
        assert!(sink.is_ready());
        sink.flush();
        rx.close();
        assert!(rx.try_recv().unwrap_err().is_closed());
        assert_eq!(sink.start_send(1), Err(SendError(1)));
    }
}

#[test]
fn a_sink_that_was_ready_waits_again_if_the_channel_has_filled() {
    let (tx, rx) = bounded(1);
    let mut sink = Driven::new(&tx);
    assert!(sink.is_ready());
    sink.flush();
    tx.try_send(1).unwrap();
    assert!(!sink.is_ready());
    assert_eq!(rx.try_recv(), Ok(1));
    assert!(sink.probe.take_wake() && sink.is_ready());
    assert_eq!((sink.start_send(2), rx.len()), (Ok(()), 1));
}

#[test]
fn a_flushed_sink_keeps_its_place_in_line() {
    let (tx, rx) = bounded(1);
    tx.try_send(0).unwrap();
    let mut sink = Driven::new(&tx);
    assert!(!sink.is_ready());
    let behind = Task::pending(tx.send(2));
    sink.flush();
    assert!(!sink.is_ready());
    assert_eq!(rx.try_recv(), Ok(0));
    assert!(sink.probe.take_wake() && !behind.is_woken() && sink.is_ready());
    assert_eq!((sink.start_send(1), rx.try_recv()), (Ok(()), Ok(1)));
    behind.finish().unwrap();
}

#[test]
fn a_flushed_sink_is_woken_at_its_turn_but_holds_nobody_up() {
    let (tx, rx) = bounded(1);
    tx.try_send(0).unwrap();
    let mut sink = Driven::new(&tx);
    assert!(!sink.is_ready());
    sink.flush();
    let behind = Task::pending(tx.send(1));
    assert_eq!(rx.try_recv(), Ok(0));
    assert!(sink.probe.take_wake());
    assert_eq!((behind.finish(), rx.len()), (Ok(()), 1));
}

/// `forward` flushes whenever it has to wait for its source, so such a sink is flushed at each turn.
#[test]
fn a_sink_that_is_always_flushed_is_not_starved_by_waiting_senders() {
    let (tx, rx) = bounded(1);
    tx.try_send(0).unwrap();
    let mut sink = Driven::new(&tx);
    assert!(!sink.is_ready());
    sink.flush();
    let mut rivals = [(); 2].map(|()| Task::pending(async { while tx.send(0).await.is_ok() {} }));
    let mut sent = 0;
    for _ in 0..30 {
        sent += rx.try_recv().unwrap();
        for rival in rivals.iter_mut().filter(|rival| rival.is_woken()) {
            assert!(rival.poll().is_pending());
        }
        if sink.probe.take_wake() {
            while sink.is_ready() {
                sink.start_send(1).unwrap();
            }
            _ = sink.probe.with(|cx| sink.sink.poll_flush_unpin(cx));
        }
        assert!(rx.stats().sent - rx.stats().received <= 1);
    }
    assert!((5..=15).contains(&sent), "the sink sent {sent} of 30");
}

#[test]
fn a_close_wakes_a_waiting_sink_whether_or_not_it_is_flushed() {
    for flushes in [true, false] {
        let (tx, rx) = bounded(1);
        tx.try_send(0).unwrap();
        let mut sink = Driven::new(&tx);
        assert!(!sink.is_ready());
        if flushes {
            sink.flush();
        }
        rx.close();
        assert!(sink.probe.take_wake() && sink.is_ready());
        assert_eq!(sink.start_send(1), Err(SendError(1)));
    }
}

#[test]
fn a_flushed_sink_that_goes_leaves_the_capacity_as_it_was() {
    for has_had_its_turn in [true, false] {
        let (tx, rx) = bounded(1);
        tx.try_send(0).unwrap();
        let mut sink = Driven::new(&tx);
        assert!(!sink.is_ready());
        sink.flush();
        if has_had_its_turn {
            rx.try_recv().unwrap();
        }
        drop(sink.sink);
        assert_eq!(sink.probe.copies(), 0);
        rx.try_iter().for_each(drop);
        assert_eq!(tx.try_send_many(&mut vec![1, 2]), Ok(1));
    }
}

#[test]
fn abort_send_gives_up_the_capacity_or_the_wait() {
    let (tx, rx) = bounded(1);
    let mut sink = Driven::new(&tx);
    assert!(!sink.sink.abort_send());
    assert!(sink.is_ready() && sink.sink.abort_send() && !sink.sink.abort_send());
    tx.try_send(0).unwrap();

    assert!(!sink.is_ready());
    let behind = Task::pending(tx.send(1));
    assert!(sink.sink.abort_send() && !sink.sink.abort_send());
    assert_eq!((rx.try_recv(), sink.probe.wakes()), (Ok(0), 0));
    assert_eq!((behind.finish(), rx.try_recv()), (Ok(()), Ok(1)));
    assert_eq!((now(sink.sink.send(2)), rx.try_recv()), (Ok(()), Ok(2)));
}

#[test]
fn a_flush_leaves_a_poll_senders_reservation() {
    let (tx, rx) = mpsc::channel::<u32>(1);
    let mut polled = tx.into_sink();
    assert!(
        Probe::default()
            .with(|cx| polled.poll_reserve(cx))
            .is_ready()
    );
    assert_eq!(
        (polled.flush().now_or_never(), rx.capacity()),
        (Some(Ok(())), 0)
    );
}

#[test]
fn a_sink_waits_for_capacity_and_closes_only_its_own_sender() {
    let (tx, rx) = bounded(1);
    let mut forward = Task::pending(stream::iter([1, 2]).map(Ok).forward(tx.clone().into_sink()));
    assert_eq!(rx.try_recv(), Ok(1));
    assert_eq!(forward.poll(), Poll::Ready(Ok(())));
    assert_eq!(
        (rx.try_recv(), rx.sender_count(), rx.is_closed()),
        (Ok(2), 1, false)
    );
}

#[test]
fn a_sink_hands_back_what_a_closed_channel_refuses() {
    let (tx, rx) = bounded(1);
    let mut sink = tx.into_sink();
    assert!(
        Probe::default()
            .with(|cx| sink.poll_ready_unpin(cx))
            .is_ready()
    );
    drop(rx);
    assert_eq!(now(sink.send(1)), Err(SendError(1)));
    assert_eq!(now(sink.send(2)), Err(SendError(2)));

    let (tx, _rx) = mpsc::channel(1);
    let mut sink = tx.into_sink();
    now(SinkExt::close(&mut sink)).unwrap();
    assert_eq!(now(sink.send(3)), Err(mpsc::error::SendError(3)));
}

#[test]
fn a_poll_sender_waits_in_line_and_gives_its_capacity_back() {
    let (tx, mut rx) = mpsc::channel(1);
    tx.try_send(0).unwrap();
    let (mut polled, probe) = (tx.clone().into_sink(), Probe::default());
    assert!(probe.with(|cx| polled.poll_reserve(cx)).is_pending());
    let behind = Task::pending(tx.send(2));
    rx.try_recv().unwrap();
    assert_eq!(probe.wakes(), 1);
    (0..2).for_each(|_| {
        assert_eq!(
            probe.with(|cx| polled.poll_reserve(cx)),
            Poll::Ready(Ok(()))
        )
    });
    assert!(!behind.is_woken() && !polled.clone().abort_send());
    drop(polled);
    behind.finish().unwrap();
}

#[test]
fn a_poll_sender_may_send_on_a_credit_that_it_has_not_collected() {
    let (tx, mut rx) = mpsc::channel(1);
    tx.try_send(0).unwrap();
    let mut polled = tx.into_sink();
    assert!(
        Probe::default()
            .with(|cx| polled.poll_reserve(cx))
            .is_pending()
    );
    rx.try_recv().unwrap();
    polled.send_item(1).unwrap();
    assert_eq!((rx.try_recv(), rx.capacity()), (Ok(1), 1));
}
