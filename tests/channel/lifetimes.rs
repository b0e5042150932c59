//! Programs that the borrow checker must keep accepting. Most of the test is that this compiles.
//!
//! Variance and the drop check follow from private fields. `tests/compile_fail.md` has the programs
//! that must stay refused.
#![allow(dead_code)]

use std::fmt::Debug;

use cordless::{mpsc, spsc, weighted, wrappers};

use crate::probe::now;

#[test]
fn borrows_of_handles_are_covariant_in_their_lifetime() {
    macro_rules! check {
        ($($borrow:ty,)*) => {$({
            type Borrow<'a, T> = $borrow;
            fn shorten<'short, 'long: 'short, T>(long: Borrow<'long, T>) -> Borrow<'short, T> {
                long
            }
        })*};
    }
    check! {
        cordless::Send<'a, T>,
        cordless::Recv<'a, T>,
        cordless::Closed<'a, T>,
        cordless::Permit<'a, T>,
        cordless::Iter<'a, T>,
        cordless::TryIter<'a, T>,
        mpsc::Permit<'a, T>,
        mpsc::PermitIterator<'a, T>,
        spsc::Send<'a, T>,
        spsc::Recv<'a, T>,
    }
}

#[test]
fn errors_are_covariant_in_their_message() {
    macro_rules! check {
        ($($error:ty,)*) => {$({
            type Error<T> = $error;
            fn shorten<'short>(long: Error<&'static str>) -> Error<&'short str> {
                long
            }
        })*};
    }
    check! {
        cordless::SendError<T>,
        cordless::TrySendError<T>,
        cordless::SendTimeoutError<T>,
        mpsc::error::SendError<T>,
        mpsc::error::TrySendError<T>,
        mpsc::error::SendTimeoutError<T>,
        wrappers::PollSendError<T>,
    }
}

#[test]
fn what_has_no_destructor_may_stay_in_scope_after_what_it_borrows() {
    macro_rules! check {
        ($($holder:ty,)*) => {$({
            type Holder<'a> = $holder;
            fn outlive(local: String, make: fn(&str) -> Holder<'_>) {
                let _holder = make(&local);
                drop(local);
            }
        })*};
    }
    check! {
        cordless::Iter<'a, &'a str>,
        cordless::TryIter<'a, &'a str>,
        spsc::Recv<'a, &'a str>,
        cordless::SendError<&'a str>,
        cordless::TrySendError<&'a str>,
        cordless::SendTimeoutError<&'a str>,
        mpsc::error::SendError<&'a str>,
        mpsc::error::TrySendError<&'a str>,
        mpsc::error::SendTimeoutError<&'a str>,
        wrappers::PollSendError<&'a str>,
    }
}

#[test]
fn messages_may_borrow_a_local_that_outlives_the_channel() {
    let local = String::from("borrowed");
    let message = local.as_str();

    let (tx, rx) = cordless::bounded(4);
    now(tx.send(message)).unwrap();
    now(tx.reserve()).unwrap().send(message);
    let _rest = (tx.downgrade(), rx.downgrade(), tx.into_sink());
    assert_eq!(now(rx.recv()), Ok(message));

    let (tx, mut rx) = mpsc::channel(4);
    now(tx.send(message)).unwrap();
    now(tx.clone().reserve_owned()).unwrap().send(message);
    assert_eq!(now(rx.recv()), Some(message));
    let _rest = (tx.downgrade(), tx.clone().into_sink());
    let _sink = wrappers::PollSender::new(tx);
    let _stream = wrappers::ReceiverStream::new(rx);

    let (tx, rx) = mpsc::unbounded_channel();
    tx.send(message).unwrap();
    let _rest = (tx.downgrade(), wrappers::UnboundedReceiverStream::new(rx));

    let (mut tx, mut rx) = spsc::channel(4);
    now(tx.send_many(&mut vec![message; 2])).unwrap();
    assert_eq!(now(rx.recv()), Ok(message));

    let (tx, rx) = weighted::channel(64, |message: &&str| message.len());
    now(tx.send(message)).unwrap();
    tx.try_send(message).unwrap();
    assert_eq!(now(rx.recv()), Ok(message));

    let queue = cordless::Queue::new();
    queue.push(message).unwrap();
}

#[test]
fn an_owned_reservation_does_not_borrow_its_sender() {
    fn detached<F: 'static>(future: F) -> F {
        future
    }

    let (tx, rx) = cordless::bounded(1);
    let reservation = detached(tx.reserve_owned());
    drop(tx);
    now(reservation).unwrap().send(1);
    assert_eq!(rx.try_recv(), Ok(1));
}

#[test]
fn what_a_receive_returns_borrows_no_more_than_it_must() {
    let (tx, mut rx) = mpsc::channel(2);
    tx.try_send(1).unwrap();
    // The future is a temporary, and what it has lent lives on.
    let peeked = now(rx.peek());
    assert_eq!(peeked, Some(&1));
    let received = now(rx.recv());
    drop(rx);
    assert_eq!(received, Some(1));
}

/// The compiler forgets how lifetimes are related when it asks whether a future is `Send`. A bound
/// such as `T: 'static` on a private type can so make a user's task impossible to spawn.
#[test]
fn tasks_are_send_when_their_messages_have_lifetimes() {
    type Message<'a> = (&'a str, Box<dyn Debug + Send>, fn(&u8) -> &u8);
    fn is_send(_: impl Future + Send) {}

    fn root(tx: cordless::Sender<Message<'_>>, rx: cordless::Receiver<Message<'_>>) {
        is_send(async move {
            let _ = (tx.reserve().await, tx.reserve_owned().await);
            let _ = tx.send_many(&mut Vec::new()).await;
            let _ = tx.send(any()).await;
            let _ = (rx.recv().await, rx.recv_many(&mut Vec::new(), 1).await);
            let _ = (tx.closed().await, rx.closed().await);
        });
    }
    fn mpsc(tx: mpsc::Sender<Message<'_>>, mut rx: mpsc::Receiver<Message<'_>>) {
        is_send(async move {
            let _ = (tx.reserve().await, tx.reserve_many(1).await);
            let _ = (tx.send(any()).await, tx.closed().await);
            let _ = (rx.recv().await, rx.recv_many(&mut Vec::new(), 1).await);
            let _ = rx.peek().await;
            let _ = tx.reserve_owned().await;
        });
    }
    fn spsc(mut tx: spsc::Sender<Message<'_>>, mut rx: spsc::Receiver<Message<'_>>) {
        is_send(async move {
            let _ = tx.send_many(&mut Vec::new()).await;
            let _ = (tx.send(any()).await, tx.closed().await);
            let _ = (rx.recv().await, rx.recv_many(&mut Vec::new(), 1).await);
            let _ = rx.peek().await;
        });
    }
    fn weighted(tx: weighted::Sender<Message<'_>>, rx: weighted::Receiver<Message<'_>>) {
        is_send(async move {
            let _ = tx.send(any()).await;
            let _ = (rx.recv().await, rx.recv_many(&mut Vec::new(), 1).await);
        });
    }
    fn any<V>() -> V {
        unreachable!()
    }
}
