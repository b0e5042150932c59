//! The named futures know when they have finished, so `futures::select!` takes them as they are.

use std::task::Poll;

use cordless::{RecvError, SendError, bounded, rendezvous, spsc, weighted};
use futures::FutureExt;
use futures::executor::block_on;
use futures::future::FusedFuture;

use crate::probe::{Probe, ready};

/// Polls `future`, and insists that it is terminated from the moment that it is ready.
#[track_caller]
fn poll<F: FusedFuture + Unpin>(future: &mut F) -> Poll<F::Output> {
    assert!(!future.is_terminated());
    let poll = Probe::default().with(|cx| future.poll_unpin(cx));
    assert_eq!(future.is_terminated(), poll.is_ready());
    poll
}

/// Runs `$test` on a channel of each kind that has room for one message. It is a macro because the
/// handles share no trait.
macro_rules! on_every_kind {
    (|$tx:ident, $rx:ident| $test:block) => {
        on_every_kind!($tx, $rx, $test, bounded(1));
        on_every_kind!($tx, $rx, $test, spsc::channel(1));
        on_every_kind!($tx, $rx, $test, weighted::channel(1, |_: &u32| 1));
    };
    ($tx:ident, $rx:ident, $test:block, $channel:expr) => {{
        println!("{}", stringify!($channel));
        let (tx, rx) = $channel;
        let ($tx, $rx) = (&mut { tx }, &mut { rx });
        $test
    }};
}

#[test]
fn a_send_is_terminated_once_it_has_succeeded_or_failed() {
    on_every_kind!(|tx, rx| {
        assert_eq!(ready(poll(&mut tx.send(1_u32))), Ok(()));
        {
            let mut send = tx.send(2);
            assert!(poll(&mut send).is_pending());
            assert_eq!((rx.try_recv(), ready(poll(&mut send))), (Ok(1), Ok(())));
        }
        {
            let mut send = tx.send(3);
            assert!(poll(&mut send).is_pending());
            rx.close();
            assert_eq!(ready(poll(&mut send)), Err(SendError(3)));
        }
        assert_eq!(ready(poll(&mut tx.send(4))), Err(SendError(4)));
    });
}

#[test]
fn a_receive_is_terminated_once_it_has_a_message_or_the_end() {
    on_every_kind!(|tx, rx| {
        tx.try_send(1_u32).unwrap();
        assert_eq!(ready(poll(&mut rx.recv())), Ok(1));
        {
            let mut receive = rx.recv();
            assert!(poll(&mut receive).is_pending());
            assert_eq!((tx.try_send(2), ready(poll(&mut receive))), (Ok(()), Ok(2)));
        }
        {
            let mut receive = rx.recv();
            assert!(poll(&mut receive).is_pending());
            tx.close();
            assert_eq!(ready(poll(&mut receive)), Err(RecvError));
        }
        assert_eq!(ready(poll(&mut rx.recv())), Err(RecvError));
    });
}

#[test]
fn the_futures_of_a_rendezvous_are_terminated_once_they_have_met() {
    let (tx, rx) = rendezvous();
    let (mut send, mut receive) = (tx.send(1), rx.recv());
    assert!(poll(&mut send).is_pending() && poll(&mut receive).is_pending());
    assert_eq!(ready(poll(&mut send)), Ok(()));
    assert_eq!(ready(poll(&mut receive)), Ok(1));
}

#[test]
fn closed_is_terminated_only_once_it_has_said_so() {
    let (tx, rx) = bounded::<u8>(1);
    let mut closed = tx.closed();
    assert!(poll(&mut closed).is_pending());
    rx.close();
    assert!(poll(&mut closed).is_ready() && poll(&mut rx.closed()).is_ready());
}

#[cfg(feature = "tokio")]
#[test]
fn a_yield_terminates_nothing() {
    on_every_kind!(|tx, rx| {
        let (mut send, mut receive) = (tx.send(1_u32), rx.recv());
        let polls = crate::coop::with_budget(0, || (poll(&mut send), poll(&mut receive)));
        assert_eq!(polls.0, (Poll::Pending, Poll::Pending));
        assert_eq!(ready(poll(&mut send)), Ok(()));
        assert_eq!(ready(poll(&mut receive)), Ok(1));
    });
}

#[test]
fn a_select_loop_takes_each_future_once() {
    on_every_kind!(|tx, rx| {
        let (mut send, mut receive, mut events) = (tx.send(1_u32), rx.recv(), Vec::new());
        block_on(async {
            loop {
                futures::select_biased! {
                    message = receive => events.push(message.ok()),
                    result = send => events.push(result.ok().map(|()| 0)),
                    complete => break,
                }
            }
        });
        assert_eq!(events, [Some(0), Some(1)]);
    });
}
