//! The stand-ins for tokio-stream's and tokio-util's types.

use std::sync::Arc;
use std::task::Poll;

use cordless::mpsc::{self, error::TryRecvError};
use cordless::wrappers::{PollSendError, PollSender, ReceiverStream, UnboundedReceiverStream};
use futures::{SinkExt, Stream, StreamExt, stream};

use crate::panics::assert_panics;
use crate::probe::{Probe, Task, now};

macro_rules! stream_tests {
    ($name:ident, $stream:ident, $open:expr, $send:ident) => {
        mod $name {
            use super::*;

            #[test]
            fn it_waits_for_messages_and_ends_with_the_channel() {
                let (tx, rx) = $open;
                let mut stream = $stream::new(rx);
                let next = Task::pending(stream.next());
                tx.$send(1).unwrap();
                assert_eq!(next.finish(), Some(1));
                let next = Task::pending(stream.next());
                drop(tx);
                assert_eq!(next.finish(), None);
            }

            #[test]
            fn a_close_keeps_what_is_queued_and_bounds_the_size_hint() {
                let (tx, rx) = $open;
                let mut stream = $stream::from(rx);
                tx.$send(1).unwrap();
                assert_eq!(stream.size_hint(), (1, None));
                stream.close();
                assert!(tx.$send(2).is_err());
                assert_eq!(stream.size_hint(), (1, Some(1)));
                assert_eq!(now(stream.collect::<Vec<_>>()), [1]);
            }

            #[test]
            fn it_lends_and_returns_its_receiver() {
                let (tx, rx) = $open;
                let mut stream = $stream::new(rx);
                (1..=2).for_each(|message| tx.$send(message).unwrap());
                assert_eq!(stream.as_ref().len(), 2);
                assert_eq!(stream.as_mut().try_recv(), Ok(1));
                assert_eq!(stream.into_inner().try_recv(), Ok(2));
            }
        }
    };
}

stream_tests!(bounded_stream, ReceiverStream, mpsc::channel(4), try_send);
stream_tests!(
    unbounded_stream,
    UnboundedReceiverStream,
    mpsc::unbounded_channel(),
    send
);

fn open<T: Send>() -> (PollSender<T>, mpsc::Receiver<T>) {
    let (tx, rx) = mpsc::channel(1);
    (PollSender::new(tx), rx)
}

fn reserve<T: Send>(tx: &mut PollSender<T>, probe: &Probe) -> Poll<Result<(), Option<T>>> {
    probe
        .with(|cx| tx.poll_reserve(cx))
        .map_err(PollSendError::into_inner)
}

fn send(tx: &mut PollSender<u8>, message: u8) -> Result<(), Option<u8>> {
    tx.send_item(message).map_err(PollSendError::into_inner)
}

#[test]
fn a_poll_sender_waits_in_line_and_reserves_once() {
    let ((mut tx, mut rx), probe) = (open(), Probe::default());
    let plain = tx.get_ref().unwrap().clone();
    plain.try_send(0).unwrap();
    assert!(reserve(&mut tx, &probe).is_pending());
    let behind = Task::pending(plain.send(2));
    assert_eq!((rx.try_recv(), probe.wakes()), (Ok(0), 1));
    for _ in 0..2 {
        assert_eq!(reserve(&mut tx, &probe), Poll::Ready(Ok(())));
    }
    assert_eq!((send(&mut tx, 1), rx.try_recv()), (Ok(()), Ok(1)));
    behind.finish().unwrap();
}

#[test]
fn send_item_without_a_reservation_panics_even_with_free_capacity() {
    let ((mut tx, rx), probe) = (open(), Probe::default());
    let mut used = tx.clone();
    assert_panics("without first calling `poll_reserve`", || tx.send_item(1));
    assert!(tx.is_closed() && rx.is_empty());

    assert!(reserve(&mut used, &probe).is_ready());
    send(&mut used, 1).unwrap();
    assert!(reserve(&mut used, &probe).is_pending());
    assert_panics("without first calling `poll_reserve`", || used.send_item(2));
}

#[test]
fn a_closed_channel_closes_the_poll_sender_at_its_next_reserve() {
    let ((mut tx, mut rx), probe) = (open(), Probe::default());
    rx.close();
    assert!(!tx.is_closed());
    assert_eq!(reserve(&mut tx, &probe), Poll::Ready(Err(None)));
    assert!(tx.is_closed() && tx.get_ref().is_some() && !tx.clone().is_closed());
    assert_eq!((send(&mut tx, 1), tx.abort_send()), (Err(Some(1)), false));
}

#[test]
fn a_reserved_send_succeeds_after_the_receiver_has_gone() {
    let ((mut tx, rx), message) = (open(), Arc::new(()));
    assert!(reserve(&mut tx, &Probe::default()).is_ready());
    drop(rx);
    assert!(tx.send_item(Arc::clone(&message)).is_ok());
    assert_eq!(Arc::strong_count(&message), 1);
}

#[test]
fn a_close_keeps_a_reservation_for_one_send_or_abort() {
    for sends in [true, false] {
        let ((mut tx, mut rx), probe) = (open(), Probe::default());
        assert!(reserve(&mut tx, &probe).is_ready());
        tx.close();
        assert!(tx.is_closed() && tx.get_ref().is_none() && tx.clone().is_closed());
        assert_eq!(reserve(&mut tx, &probe), Poll::Ready(Ok(())));
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
        if sends {
            assert_eq!((send(&mut tx, 1), rx.try_recv()), (Ok(()), Ok(1)));
        } else {
            assert!(tx.abort_send());
        }
        assert_eq!(rx.try_recv(), Err(TryRecvError::Disconnected));
        assert_eq!(reserve(&mut tx, &probe), Poll::Ready(Err(None)));
        assert_eq!(send(&mut tx, 2), Err(Some(2)));
    }
}

#[test]
fn a_close_or_an_abort_ends_a_wait() {
    for closes in [true, false] {
        let ((mut tx, mut rx), probe) = (open(), Probe::default());
        let plain = tx.get_ref().unwrap().clone();
        plain.try_send(0).unwrap();
        assert!(reserve(&mut tx, &probe).is_pending());
        if closes {
            tx.close();
        }
        assert_eq!((tx.abort_send(), tx.abort_send()), (!closes, false));
        assert_eq!((rx.try_recv(), rx.capacity(), probe.wakes()), (Ok(0), 1, 0));
        assert_eq!(tx.is_closed(), closes);
    }
}

#[test]
fn a_clone_has_no_reservation_and_each_counts_as_two_senders() {
    let ((mut tx, rx), probe) = (open::<u8>(), Probe::default());
    assert!(reserve(&mut tx, &probe).is_ready());
    let mut clone = tx.clone();
    assert_eq!(rx.sender_strong_count(), 4);
    assert!(reserve(&mut clone, &probe).is_pending());
    drop(tx);
    assert_eq!(reserve(&mut clone, &probe), Poll::Ready(Ok(())));
}

#[test]
fn as_a_sink_it_forwards_and_reports_a_close_from_poll_ready() {
    let (tx, mut rx) = open();
    let mut other = tx.clone();
    let forward = Task::pending(stream::iter([1, 2]).map(Ok).forward(tx));
    assert_eq!(rx.try_recv(), Ok(1));
    forward.finish().unwrap();
    assert_eq!((rx.try_recv(), rx.is_closed()), (Ok(2), false));
    drop(rx);
    let error = now(other.send(3)).unwrap_err();
    assert_eq!(
        format!("{error} {error:?}"),
        "channel closed PollSendError(None)"
    );
}
