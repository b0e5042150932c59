//! The five auto traits of every public type and future, for every kind of message.
//!
//! They follow from private fields, so a change to the internals can alter them unnoticed. To lose
//! one breaks users' programs, and to gain one is a promise that may be unsound.

use std::error::Error;
use std::fmt::Debug;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};

use cordless::{mpsc, spsc, weighted, wrappers};

/// What a message must be, for a type to have a trait.
type Needs = u8;

const SEND: Needs = 1;
const SYNC: Needs = 1 << 1;
const UNPIN: Needs = 1 << 2;
const UNWIND: Needs = 1 << 3;
const REF_UNWIND: Needs = 1 << 4;
const ALWAYS: Needs = 0;
const NEVER: Needs = (1 << 6) - 1;

// Each of these lacks one trait, in the order of the bits above, and the last lacks none.
type NotSend = PhantomData<dyn Sync + Unpin + UnwindSafe + RefUnwindSafe>;
type NotSync = PhantomData<dyn Send + Unpin + UnwindSafe + RefUnwindSafe>;
type NotUnpin = PhantomData<dyn Send + Sync + UnwindSafe + RefUnwindSafe>;
type NotUnwindSafe = PhantomData<dyn Send + Sync + Unpin + RefUnwindSafe>;
type NotRefUnwindSafe = PhantomData<dyn Send + Sync + Unpin + UnwindSafe>;
type Plain = u8;

/// Says which traits `V` has. An inherent method wins over a trait's, if its bound is met.
struct Probe<V>(PhantomData<V>);

macro_rules! questions {
    ($($question:ident: $bound:path),*) => {
        trait Otherwise {
            $(fn $question(&self) -> bool { false })*
        }
        impl<V> Otherwise for Probe<V> {}
        $(impl<V: $bound> Probe<V> {
            fn $question(&self) -> bool { true }
        })*
    };
}
questions!(send: Send, sync: Sync, unpin: Unpin, unwind: UnwindSafe, ref_unwind: RefUnwindSafe);

/// The closure is never called, so no channel is needed and no code is made for one.
fn probe<V>(_: impl FnOnce() -> V) -> Probe<V> {
    Probe(PhantomData)
}

fn any<V>() -> V {
    unreachable!()
}

fn handle<V>() -> &'static mut V {
    unreachable!()
}

fn describe(needs: Needs) -> String {
    let names = ["SEND", "SYNC", "UNPIN", "UNWIND", "REF_UNWIND"];
    let needed = (0..5).filter(|bit| needs & (1 << bit) != 0);
    match needs {
        ALWAYS => "ALWAYS".into(),
        NEVER => "NEVER".into(),
        _ => needed.map(|bit| names[bit]).collect::<Vec<_>>().join(" | "),
    }
}

/// Describes the difference, if the answers for the six messages are not those expected.
fn compare(name: &str, answers: [[bool; 5]; 6], expected: [Needs; 5]) -> Option<String> {
    let found = [0, 1, 2, 3, 4].map(|column| {
        let lacking = (0..6).filter(|&message| !answers[message][column]);
        lacking.map(|message| 1 << message).sum()
    });
    let [was, is] = [expected, found].map(|row| row.map(describe).join(", "));
    (found != expected).then(|| format!("{name}\n  was [{was}]\n   is [{is}]"))
}

/// Checks rows of `[Send, Sync, Unpin, UnwindSafe, RefUnwindSafe] => values`. `T` is the message.
macro_rules! table {
    ($($expected:expr => [$($value:expr),+ $(,)?];)+) => {
        let changes = [$($(compare(
            stringify!($value),
            table!(@ask $value, NotSend NotSync NotUnpin NotUnwindSafe NotRefUnwindSafe Plain),
            $expected,
        ),)+)+];
        let changes: Vec<_> = changes.into_iter().flatten().collect();
        assert!(changes.is_empty(), "{}", changes.join("\n"));
    };
    (@ask $value:expr, $($message:ty)+) => {
        [$({
            #[allow(dead_code)]
            type T = $message;
            let p = probe(|| $value);
            [p.send(), p.sync(), p.unpin(), p.unwind(), p.ref_unwind()]
        }),+]
    };
}

#[test]
fn handles_ask_only_that_messages_are_send() {
    table! {
        [SEND, SEND, ALWAYS, ALWAYS, ALWAYS] => [
            any::<cordless::Sender<T>>(),
            any::<cordless::Receiver<T>>(),
            any::<cordless::WeakSender<T>>(),
            any::<cordless::WeakReceiver<T>>(),
            any::<cordless::OwnedPermit<T>>(),
            any::<cordless::SendSink<T>>(),
            any::<cordless::IntoIter<T>>(),
            any::<cordless::Queue<T>>(),
            any::<mpsc::Sender<T>>(),
            any::<mpsc::Receiver<T>>(),
            any::<mpsc::UnboundedSender<T>>(),
            any::<mpsc::UnboundedReceiver<T>>(),
            any::<mpsc::WeakSender<T>>(),
            any::<mpsc::WeakUnboundedSender<T>>(),
            any::<mpsc::OwnedPermit<T>>(),
            any::<mpsc::PollSender<T>>(),
            any::<spsc::Sender<T>>(),
            any::<spsc::Receiver<T>>(),
            any::<spsc::IntoIter<T>>(),
            any::<weighted::Sender<T>>(),
            any::<weighted::Receiver<T>>(),
            any::<wrappers::PollSender<T>>(),
            any::<wrappers::ReceiverStream<T>>(),
            any::<wrappers::UnboundedReceiverStream<T>>(),
            any::<cordless::Permit<T>>(),
            any::<cordless::Iter<T>>(),
            any::<cordless::TryIter<T>>(),
            any::<mpsc::Permit<T>>(),
            any::<mpsc::PermitIterator<T>>(),
        ];
    }
}

#[test]
fn named_and_weighted_futures_are_unpin() {
    table! {
        [SEND, SEND, ALWAYS, ALWAYS, ALWAYS] => [
            any::<cordless::Recv<T>>(),
            any::<cordless::Closed<T>>(),
            handle::<weighted::Receiver<T>>().recv(),
        ];
        [SEND, SEND | SYNC, ALWAYS, UNWIND, REF_UNWIND] => [
            any::<cordless::Send<T>>(),
            handle::<weighted::Sender<T>>().send(any()),
        ];
        // These borrow their handle mutably.
        [SEND, SEND | SYNC, ALWAYS, NEVER, REF_UNWIND] => [
            any::<spsc::Send<T>>(),
        ];
        [SEND, SEND, ALWAYS, NEVER, ALWAYS] => [
            any::<spsc::Recv<T>>(),
        ];
    }
}

#[test]
fn unnamed_futures_that_hold_no_message_cross_threads_like_handles() {
    table! {
        [SEND, SEND, NEVER, NEVER, ALWAYS] => [
            handle::<cordless::Sender<T>>().reserve(),
            handle::<cordless::Sender<T>>().reserve_owned(),
            handle::<mpsc::Sender<T>>().reserve(),
            handle::<mpsc::Sender<T>>().reserve_many(1),
            any::<mpsc::Sender<T>>().reserve_owned(),
            handle::<mpsc::Sender<T>>().closed(),
            handle::<mpsc::UnboundedSender<T>>().closed(),
            handle::<mpsc::Receiver<T>>().recv(),
            handle::<mpsc::Receiver<T>>().peek(),
            handle::<mpsc::UnboundedReceiver<T>>().recv(),
            handle::<mpsc::UnboundedReceiver<T>>().peek(),
            handle::<mpsc::Receiver<T>>().wait_for_len(1),
            handle::<mpsc::UnboundedReceiver<T>>().wait_for_len(1),
            handle::<spsc::Sender<T>>().closed(),
            handle::<spsc::Receiver<T>>().peek(),
            handle::<spsc::Receiver<T>>().closed(),
        ];
    }
}

#[test]
fn unnamed_futures_that_hold_messages_are_sync_only_with_them() {
    table! {
        [SEND, SEND | SYNC, NEVER, UNWIND, REF_UNWIND] => [
            handle::<mpsc::Sender<T>>().send(any()),
        ];
        [SEND, SEND | SYNC, NEVER, NEVER, REF_UNWIND] => [
            handle::<cordless::Sender<T>>().send_many(any()),
            handle::<cordless::Receiver<T>>().recv_many(any(), 1),
            handle::<mpsc::Receiver<T>>().recv_many(any(), 1),
            handle::<mpsc::UnboundedReceiver<T>>().recv_many(any(), 1),
            handle::<weighted::Receiver<T>>().recv_many(any(), 1),
            handle::<spsc::Sender<T>>().send_many(any()),
            handle::<spsc::Receiver<T>>().recv_many(any(), 1),
        ];
    }
}

#[cfg(feature = "tokio")]
#[test]
fn timed_calls_have_the_limits_of_tokios_timer() {
    table! {
        [SEND, SEND | SYNC, NEVER, NEVER, NEVER] => [
            handle::<mpsc::Sender<T>>().send_timeout(any(), any()),
            handle::<mpsc::Receiver<T>>().recv_batch(any(), 1, any()),
            handle::<mpsc::UnboundedReceiver<T>>().recv_batch(any(), 1, any()),
        ];
    }
}

#[test]
fn unnamed_iterators_are_like_a_mutable_borrow() {
    table! {
        [SEND, SEND, ALWAYS, NEVER, ALWAYS] => [
            handle::<spsc::Receiver<T>>().iter(),
            handle::<spsc::Receiver<T>>().try_iter(),
        ];
    }
}

#[test]
fn errors_are_like_the_messages_in_them() {
    table! {
        [SEND, SYNC, UNPIN, UNWIND, REF_UNWIND] => [
            any::<cordless::SendError<T>>(),
            any::<cordless::TrySendError<T>>(),
            any::<cordless::SendTimeoutError<T>>(),
            any::<mpsc::error::SendError<T>>(),
            any::<mpsc::error::TrySendError<T>>(),
            any::<mpsc::error::SendTimeoutError<T>>(),
            any::<wrappers::PollSendError<T>>(),
        ];
    }
}

#[allow(deprecated)]
#[test]
fn types_without_messages_have_every_trait() {
    table! {
        [ALWAYS; 5] => [
            any::<cordless::Builder>(),
            any::<cordless::Stats>(),
            any::<cordless::RecvError>(),
            any::<cordless::TryRecvError>(),
            any::<cordless::RecvTimeoutError>(),
            any::<mpsc::error::TryRecvError>(),
            any::<mpsc::error::RecvError>(),
        ];
    }
}

#[test]
fn handles_are_debug_without_debug_messages() {
    struct Opaque;
    fn is_debug(_: impl Debug) {}

    is_debug(cordless::unbounded::<Opaque>());
    is_debug(mpsc::channel::<Opaque>(1));
    is_debug(mpsc::unbounded_channel::<Opaque>());
    is_debug(spsc::channel::<Opaque>(1));
    is_debug(weighted::channel::<Opaque>(1, |_| 1));
    is_debug(cordless::Queue::<Opaque>::new());
}

#[test]
fn wrappers_are_debug_with_debug_messages() {
    fn is_debug<V: Debug>() {}

    is_debug::<wrappers::PollSender<u8>>();
    is_debug::<wrappers::ReceiverStream<u8>>();
    is_debug::<wrappers::UnboundedReceiverStream<u8>>();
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
