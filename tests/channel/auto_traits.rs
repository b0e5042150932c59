//! Which types and futures may cross threads.
#![allow(clippy::arc_with_non_send_sync)]

use std::cell::Cell;
use std::error::Error;
use std::marker::PhantomPinned;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;

use cordless::wrappers::{PollSender, ReceiverStream, UnboundedReceiverStream};
use cordless::{mpsc, spsc};

/// Whether a value's type has a trait. An inherent method wins over a trait's, if it applies.
macro_rules! has {
    ($value:expr, $bound:path) => {{
        struct Test<'a, V>(#[allow(dead_code)] &'a V);
        #[allow(dead_code)]
        trait Otherwise {
            fn answer(&self) -> bool {
                false
            }
        }
        impl<V> Otherwise for Test<'_, V> {}
        #[allow(dead_code)]
        impl<V: $bound> Test<'_, V> {
            fn answer(&self) -> bool {
                true
            }
        }
        Test(&$value).answer()
    }};
}

macro_rules! assert_each {
    ($expected:expr, $($value:expr),* $(,)?) => {$(
        let value = $value;
        assert_eq!((has!(value, Send), has!(value, Sync)), $expected, "{}", stringify!($value));
        drop(value);
    )*};
}

/// Checks (Send, Sync) of what holds no message, and of the futures that hold one.
macro_rules! check_all {
    ($message:expr, $handles:expr, $sends:expr) => {{
        let (mut buffer, (tx, rx)) = (vec![$message], cordless::bounded(4));
        assert_each!(
            $sends,
            tx.send($message),
            tx.send_many(&mut buffer),
            rx.recv_many(&mut buffer, 1)
        );
        assert_each!(
            $handles,
            tx.clone(),
            rx.clone(),
            tx.downgrade(),
            rx.downgrade(),
            tx.clone().into_sink(),
            rx.recv(),
            rx.closed(),
            tx.closed(),
            tx.reserve(),
            tx.reserve_owned(),
            tx.try_reserve(),
            crate::probe::now(tx.reserve_owned()),
            rx.iter(),
            rx.try_iter(),
            rx.clone().into_iter(),
        );

        let (tx, mut rx) = mpsc::channel(4);
        assert_each!($sends, tx.send($message), rx.recv_many(&mut buffer, 1));
        #[cfg(feature = "tokio")]
        {
            assert_each!($sends, tx.send_timeout($message, std::time::Duration::ZERO));
        }
        assert_each!(
            $handles,
            tx.downgrade(),
            tx.clone().into_sink(),
            rx.recv(),
            rx.peek(),
            tx.closed(),
            tx.reserve(),
            tx.reserve_many(1),
            tx.clone().reserve_owned(),
            tx.try_reserve(),
            tx.try_reserve_many(1),
            tx.clone().try_reserve_owned(),
            tx,
            rx,
        );

        let (tx, mut rx) = mpsc::unbounded_channel();
        tx.send($message).unwrap();
        assert_each!(
            $handles,
            tx.downgrade(),
            rx.recv(),
            rx.peek(),
            tx.closed(),
            tx,
            rx
        );

        let (mut tx, mut rx) = spsc::channel(1);
        assert_each!(
            $sends,
            tx.send($message),
            tx.send_many(&mut buffer),
            rx.recv_many(&mut buffer, 1)
        );
        assert_each!(
            $handles,
            rx.recv(),
            rx.peek(),
            rx.closed(),
            tx.closed(),
            tx,
            rx
        );

        let queue = cordless::Queue::new();
        assert!(queue.push($message).is_ok());
        assert_each!($handles, queue);
    }};
}

#[test]
fn nothing_with_rc_messages_crosses_threads() {
    check_all!(Rc::new(1), (false, false), (false, false));
}

#[test]
fn handles_with_cell_messages_are_send_and_sync() {
    check_all!(Cell::new(1), (true, true), (true, false));
}

#[test]
fn everything_with_plain_messages_is_send_and_sync() {
    check_all!(1, (true, true), (true, true));
}

#[test]
fn handles_are_unpin_debug_and_unwind_safe_whatever_the_message() {
    struct Awkward(PhantomPinned, #[allow(dead_code)] &'static mut Cell<u8>);

    macro_rules! check {
        ($($ends:expr),*) => {$(
            let ends = $ends;
            assert!(has!(ends, Unpin) && has!(ends, std::fmt::Debug), "{}", stringify!($ends));
            assert!(has!(ends, UnwindSafe) && has!(ends, RefUnwindSafe), "{}", stringify!($ends));
        )*};
    }
    check!(
        cordless::unbounded::<Awkward>(),
        mpsc::channel::<Awkward>(1),
        mpsc::unbounded_channel::<Awkward>(),
        spsc::channel::<Awkward>(1),
        cordless::Queue::<Awkward>::new()
    );
}

#[test]
fn wrappers_cross_threads_with_their_messages() {
    let (tx, rx) = mpsc::channel::<Cell<u8>>(1);
    let wrappers = (
        PollSender::new(tx),
        ReceiverStream::new(rx),
        UnboundedReceiverStream::new(mpsc::unbounded_channel::<PhantomPinned>().1),
    );
    assert!(has!(wrappers, Unpin) && has!(wrappers, std::fmt::Debug));
    assert_each!((true, true), wrappers);
    assert_each!(
        (false, false),
        ReceiverStream::new(mpsc::channel::<Rc<u8>>(1).1),
        UnboundedReceiverStream::new(mpsc::unbounded_channel::<Rc<u8>>().1),
    );
}

#[test]
fn mpscs_futures_are_not_unpin_like_tokios() {
    let (tx, mut rx) = mpsc::channel(1);
    assert!(!has!(tx.send(1), Unpin) && !has!(rx.recv(), Unpin));
}

#[test]
fn errors_are_errors_without_debug_messages() {
    struct Opaque;

    let errors: [(&dyn Error, &str); 4] = [
        (
            &cordless::SendError(Opaque),
            "sending into a closed channel",
        ),
        (
            &cordless::TrySendError::Full(Opaque),
            "sending into a full channel",
        ),
        (
            &cordless::SendTimeoutError::Timeout(Opaque),
            "timed out sending into a full channel",
        ),
        (
            &mpsc::error::TrySendError::Full(Opaque),
            "no available capacity",
        ),
    ];
    errors
        .iter()
        .for_each(|(error, text)| assert_eq!(error.to_string(), *text));
}
