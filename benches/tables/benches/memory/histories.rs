//! What a channel goes through before its bytes are counted.

use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::thread;

use futures::executor::block_on;
use tables::heap;
use workloads::ends::OnTasks;
use workloads::message::{Message, Tally, share};

#[derive(Debug, Clone, Copy)]
pub enum History {
    /// This many messages, with the receiver asleep after each.
    Trickle(u64),
    /// This many messages are queued, and then received.
    Burst(u64),
    /// This many messages are queued. The figure is for each of them.
    Backlog(u64),
    /// This many bursts, each from four threads at once.
    Contended(u64),
}

impl History {
    /// The capacity of a bounded channel that goes through this.
    fn capacity(self) -> usize {
        match self {
            Self::Burst(messages) | Self::Backlog(messages) => messages as usize,
            Self::Trickle(_) | Self::Contended(_) => 32,
        }
    }

    pub fn tiny(self) -> Self {
        match self {
            Self::Trickle(messages) => Self::Trickle(messages.min(100)),
            Self::Burst(_) => Self::Burst(100),
            Self::Backlog(_) => Self::Backlog(100),
            Self::Contended(_) => Self::Contended(1),
        }
    }
}

/// Polls once, and calls `then` while the future is still alive.
fn poll_then<F: Future, T>(future: F, then: impl FnOnce(Poll<F::Output>) -> T) -> T {
    then(pin!(future).poll(&mut Context::from_waker(Waker::noop())))
}

/// The bytes of a channel that has been through `history`, with its receiver asleep. The handles
/// count too, because what one channel keeps on the heap another may keep in them.
pub fn bytes_after<C: OnTasks<M>, M: Message>(history: History) -> f64 {
    // The executor allocates once for each thread, which is not the channel's doing.
    block_on(async {});
    let before: usize = heap::live_bytes();
    let handles: usize = size_of::<C::Tx>() + size_of::<C::Rx>();
    let held = || (heap::live_bytes().saturating_sub(before) + handles) as f64;
    let (mut tx, mut rx) = C::open(history.capacity());
    let mut send = |number: u64| block_on(C::send(&mut tx, M::carrying(number)));
    match history {
        History::Trickle(messages) => {
            for number in 0..messages {
                let mut receive = pin!(C::recv(&mut rx));
                assert!(poll_then(&mut receive, |poll| poll.is_pending()));
                send(number);
                assert_eq!(block_on(receive).map(M::number), Some(number));
            }
        }
        History::Burst(messages) => {
            (0..messages).for_each(send);
            receive::<C, M>(&mut rx, messages);
        }
        History::Backlog(messages) => {
            (0..messages).for_each(send);
            return held() / messages as f64;
        }
        History::Contended(bursts) => (0..bursts).for_each(|_| contend::<C, M>(&tx, &mut rx)),
    }
    poll_then(C::recv(&mut rx), |poll| {
        assert!(poll.is_pending());
        held()
    })
}

fn receive<C: OnTasks<M>, M: Message>(rx: &mut C::Rx, messages: u64) {
    let mut tally = Tally::default();
    (0..messages).for_each(|_| tally.add(block_on(C::recv(rx)).expect("a message")));
    tally.check(messages);
}

fn contend<C: OnTasks<M>, M: Message>(tx: &C::Tx, rx: &mut C::Rx) {
    const MESSAGES: u64 = 20_000;
    let senders = [0, 1, 2, 3].map(|index| {
        let tx: C::Tx = C::clone_tx(tx).expect("many senders");
        thread::spawn(move || block_on(C::send_all(tx, share(index, 4, MESSAGES), false)))
    });
    receive::<C, M>(rx, MESSAGES);
    for sender in senders {
        sender.join().unwrap();
    }
}
