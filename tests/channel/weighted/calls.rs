//! Each call of a weighted channel means what the root's does, and weighs its message once.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use cordless::weighted::{self, Receiver, Sender};
use cordless::{
    RecvError, RecvTimeoutError, SendError, SendTimeoutError, TryRecvError, TrySendError,
};
use futures::StreamExt;

use super::{channel, drain};
use crate::panics::assert_panics;
use crate::probe::{Task, now, woken};

const SENDS: [fn(&Sender<usize>, usize) -> bool; 4] = [
    |tx, weight| tx.try_send(weight).is_ok(),
    |tx, weight| now(tx.send(weight)).is_ok(),
    |tx, weight| tx.send_blocking(weight).is_ok(),
    |tx, weight| tx.send_timeout(weight, Duration::ZERO).is_ok(),
];

#[test]
fn every_send_weighs_once_and_no_receive_does() {
    let weighings = Arc::new(AtomicUsize::new(0));
    let count = Arc::clone(&weighings);
    let (tx, rx) = weighted::channel(8, move |weight: &usize| {
        count.fetch_add(1, SeqCst);
        *weight
    });
    for (index, send) in SENDS.into_iter().enumerate() {
        assert!(send(&tx, 2));
        assert_eq!(weighings.swap(0, SeqCst), 1, "call {index}");
    }
    let timeout = tx.send_timeout(3, Duration::from_millis(2));
    assert_eq!(timeout, Err(SendTimeoutError::Timeout(3)));
    assert_eq!(weighings.swap(0, SeqCst), 1);

    let mut send = Task::new(tx.send(3));
    assert_eq!(weighings.swap(0, SeqCst), 1);
    (0..3).for_each(|_| assert!(send.poll().is_pending()));
    assert_eq!((drain(&rx), send.finish()), (vec![2; 4], Ok(())));
    drop(rx);
    assert_eq!(weighings.load(SeqCst), 0);
}

#[test]
fn a_weigh_that_panics_leaves_the_channel_working() {
    let (tx, rx) = weighted::channel(5, |weight: &usize| {
        assert!(*weight != 13, "unlucky");
        *weight
    });
    for send in SENDS {
        assert_panics("unlucky", || send(&tx, 13));
        tx.try_send(5).unwrap();
        let waiting = Task::pending(tx.send(4));
        assert_panics("unlucky", || send(&tx, 13));
        assert_eq!((rx.try_recv(), waiting.finish()), (Ok(5), Ok(())));
        assert_eq!((drain(&rx), rx.weight()), (vec![4], 0));
    }
}

#[test]
fn a_weigh_may_use_the_channel() {
    let handle = Arc::new(std::sync::Mutex::new(None::<Receiver<usize>>));
    let inner = Arc::clone(&handle);
    let (tx, rx) = weighted::channel(1, move |_: &usize| {
        drain(inner.lock().unwrap().as_ref().unwrap()).len()
    });
    *handle.lock().unwrap() = Some(rx);
    for (message, send) in SENDS.into_iter().enumerate() {
        assert!(send(&tx, message));
    }
    let rx = handle.lock().unwrap().take().unwrap();
    assert_eq!(drain(&rx), [3]);
}

#[test]
fn every_receive_gives_the_weight_back_and_wakes_a_sender() {
    type Receive = fn(&mut Receiver<usize>) -> Option<usize>;
    let receives: [Receive; 6] = [
        |rx| rx.try_recv().ok(),
        |rx| now(rx.recv()).ok(),
        |rx| rx.recv_blocking().ok(),
        |rx| rx.recv_timeout(Duration::ZERO).ok(),
        |rx| now(rx.next()),
        |rx| {
            let mut buffer = Vec::new();
            now(rx.recv_many(&mut buffer, 1));
            buffer.pop()
        },
    ];
    for (index, receive) in receives.into_iter().enumerate() {
        let (tx, mut rx) = channel(10);
        assert_eq!((tx.try_send(7), tx.try_send(3)), (Ok(()), Ok(())));
        let sends = [7, 1].map(|weight| Task::pending(tx.send(weight)));
        assert_eq!(
            (receive(&mut rx), rx.weight()),
            (Some(7), 3),
            "call {index}"
        );
        assert_eq!(woken(&sends), [true, false], "call {index}");
    }
}

#[test]
fn a_batch_gives_back_the_weights_of_just_the_messages_that_it_appends() {
    let (tx, rx) = channel(10);
    (1..=4).for_each(|weight| tx.try_send(weight).unwrap());
    let sends = [6, 1].map(|weight| Task::pending(tx.send(weight)));
    let mut buffer = vec![99];
    assert_eq!(now(rx.recv_many(&mut buffer, 0)), 0);
    assert_eq!(now(rx.recv_many(&mut buffer, 3)), 3);
    assert_eq!((buffer, rx.weight()), (vec![99, 1, 2, 3], 4));
    assert_eq!(woken(&sends), [true, false]);
}

#[test]
fn each_message_wakes_one_receiver_whatever_it_weighs() {
    let (tx, rx) = channel(10);
    let [first, second, third] = [(); 3].map(|()| Task::pending(rx.recv()));
    tx.try_send(8).unwrap();
    assert_eq!((first.is_woken(), second.is_woken()), (true, false));
    drop(first);
    assert_eq!((second.finish(), third.is_woken()), (Ok(8), false));
    drop(tx);
    assert_eq!(third.finish(), Err(RecvError));
}

#[test]
fn a_close_refuses_waiting_sends_and_keeps_what_is_queued() {
    let (tx, rx) = channel(10);
    assert_eq!(
        rx.recv_timeout(Duration::ZERO),
        Err(RecvTimeoutError::Timeout)
    );
    assert_eq!((tx.try_send(6), tx.try_send(4)), (Ok(()), Ok(())));
    let sends = [5, usize::MAX].map(|weight| Task::pending(tx.send(weight)));
    assert_eq!(rx.try_recv(), Ok(6));
    assert_eq!(
        (rx.close(), tx.close(), tx.is_closed()),
        (true, false, true)
    );
    let refused = [5, usize::MAX].map(|weight| Err(SendError(weight)));
    assert_eq!(sends.map(Task::finish), refused);
    assert_eq!(tx.try_send(1), Err(TrySendError::Closed(1)));
    assert_eq!(tx.send_blocking(1), Err(SendError(1)));
    assert_eq!((rx.weight(), now(rx.recv())), (4, Ok(4)));
    assert_eq!((rx.weight(), rx.try_recv()), (0, Err(TryRecvError::Closed)));
}

#[test]
fn the_last_receiver_takes_the_messages_and_their_weight_with_it() {
    let ((tx, rx), message) = (weighted::channel(10, |_: &Arc<()>| 4), Arc::new(()));
    (0..2).for_each(|_| tx.try_send(Arc::clone(&message)).unwrap());
    let send = Task::pending(tx.send(Arc::clone(&message)));
    drop(rx.clone());
    assert!(!send.is_woken());
    drop(rx);
    assert!(send.finish().is_err());
    assert_eq!(
        (Arc::strong_count(&message), tx.weight(), tx.len()),
        (1, 0, 0)
    );
}

#[cfg(feature = "tokio")]
#[test]
fn a_call_spends_one_unit_of_the_budget_whatever_the_weight() {
    use std::task::Poll::{Pending, Ready};

    use crate::coop::with_budget;

    let (tx, rx) = channel(10);
    let mut send = Task::new(tx.send(8));
    assert_eq!(with_budget(0, || send.poll()), (Pending, 0));
    assert_eq!((send.probe.wakes(), tx.weight()), (1, 0));
    assert_eq!(tx.try_send(3), Err(TrySendError::Full(3)));
    assert_eq!(with_budget(20, || send.poll()), (Ready(Ok(())), 1));

    let mut receive = Task::new(rx.recv());
    assert_eq!(with_budget(0, || receive.poll()), (Pending, 0));
    assert_eq!((receive.probe.wakes(), tx.weight()), (1, 8));
    assert_eq!(with_budget(20, || receive.poll()), (Ready(Ok(8)), 1));
}

#[test]
fn threads_deliver_every_weight_and_leave_the_whole_capacity() {
    const EACH: usize = if cfg!(miri) { 10 } else { 3000 };
    let (tx, rx) = channel(100);
    let weights = |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        (0..EACH).map(move |_| [0, 1, 7, 40, 100, 101, usize::MAX][random.usize(..7)])
    };
    let mut received = thread::scope(|scope| {
        for seed in 0..4 {
            let tx = &tx;
            scope.spawn(move || weights(seed).for_each(|w| tx.send_blocking(w).unwrap()));
        }
        let receive = || Vec::from_iter((0..2 * EACH).map(|_| rx.recv_blocking().unwrap()));
        let receivers = [(); 2].map(|()| scope.spawn(receive));
        receivers.map(|receiver| receiver.join().unwrap()).concat()
    });
    let mut sent = Vec::from_iter((0..4).flat_map(weights));
    sent.sort_unstable();
    received.sort_unstable();
    assert_eq!((received == sent, rx.weight()), (true, 0));
    assert_eq!(
        [99, 1, 1].map(|w| tx.try_send(w).is_ok()),
        [true, true, false]
    );
}
