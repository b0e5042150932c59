//! Seeded mixes of calls, polls and cancellations on every kind of bounded root channel.
//!
//! Now and then the channel settles: every woken future is polled until none is left. Nobody may
//! then be waiting for something that is there, and no capacity may be missing or made up.

use std::collections::VecDeque;
use std::task::Poll;

use cordless::{Builder, OwnedPermit, Receiver, Sender};

use crate::driven::Driven;
use crate::probe::Task;

/// What a future has achieved when it finishes.
enum Done {
    Sent(u32),
    Reserved(OwnedPermit<u32>),
    Received(Vec<u32>),
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Sending,
    Receiving,
}

struct Game {
    tx: Sender<u32>,
    rx: Receiver<u32>,
    random: fastrand::Rng,
    tasks: Vec<(Side, Task<'static, Done>)>,
    permits: Vec<OwnedPermit<u32>>,
    /// Always flushed between moves, so it never holds capacity.
    sink: Driven,
    /// The messages that the channel has accepted and not yet delivered.
    queue: VecDeque<u32>,
}

impl Game {
    fn new(builder: Builder, seed: u64) -> Self {
        let (tx, rx) = builder.build();
        Self {
            sink: Driven::new(&tx),
            tx,
            rx,
            random: fastrand::Rng::with_seed(seed),
            tasks: Vec::new(),
            permits: Vec::new(),
            queue: VecDeque::new(),
        }
    }

    fn note_received(&mut self, messages: impl IntoIterator<Item = u32>) {
        for message in messages {
            assert_eq!(Some(message), self.queue.pop_front());
        }
    }

    fn start(&mut self, side: Side, future: impl Future<Output = Done> + 'static) {
        self.tasks.push((side, Task::new(future)));
        self.poll(self.tasks.len() - 1);
    }

    fn poll(&mut self, index: usize) {
        let Poll::Ready(done) = self.tasks[index].1.poll() else {
            return;
        };
        self.tasks.remove(index);
        match done {
            Done::Sent(message) => self.queue.push_back(message),
            Done::Reserved(permit) => self.permits.push(permit),
            Done::Received(messages) => self.note_received(messages),
        }
    }

    fn pick(&mut self) -> Option<usize> {
        self.random.choice(0..self.tasks.len())
    }

    fn play(&mut self, message: u32) {
        let (tx, mut rx) = (self.tx.clone(), self.rx.clone());
        match self.random.u8(..24) {
            0..3 => self.start(Side::Sending, async move {
                tx.send(message).await.unwrap();
                Done::Sent(message)
            }),
            3 => self.start(Side::Sending, async move {
                Done::Reserved(tx.reserve_owned().await.unwrap())
            }),
            4..6 => self.start(Side::Receiving, async move {
                Done::Received(vec![rx.recv().await.unwrap()])
            }),
            6 => self.start(Side::Receiving, async move {
                Done::Received(vec![futures::StreamExt::next(&mut rx).await.unwrap()])
            }),
            7 => self.start(Side::Receiving, async move {
                let mut buffer = Vec::new();
                assert_ne!(rx.recv_many(&mut buffer, 3).await, 0);
                Done::Received(buffer)
            }),
            8 => self
                .queue
                .extend(tx.try_send(message).ok().map(|()| message)),
            9 => {
                let batch = [message, message + 1000];
                let sent = tx.try_send_many(&mut batch.to_vec()).unwrap_or(0);
                self.queue.extend(&batch[..sent]);
            }
            10 => match tx.force_send(message).unwrap() {
                Some(own) if own == message => assert_eq!(tx.capacity(), Some(0)),
                displaced => {
                    self.queue.push_back(message);
                    self.note_received(displaced);
                }
            },
            11 => assert_eq!(rx.try_recv().ok(), self.queue.pop_front()),
            12..14 => match self.permits.pop() {
                Some(permit) if self.random.bool() => {
                    permit.send(message);
                    self.queue.push_back(message);
                }
                unused => drop(unused),
            },
            14 => {
                let sends = self.sink.is_ready() && self.random.bool();
                self.sink.flush();
                if sends {
                    self.sink.start_send(message).unwrap();
                    self.queue.push_back(message);
                }
            }
            15 if tx.capacity() != Some(0) => tx.set_capacity(self.random.usize(1..5)),
            15..18 => drop(self.pick().map(|index| self.tasks.remove(index))),
            18..22 => self.pick().into_iter().for_each(|index| self.poll(index)),
            _ => self.settle(),
        }
        // `len` need not count what a permit or the sink has put past the capacity.
        let within_capacity = self.queue.len().min(self.rx.capacity().unwrap());
        assert!((within_capacity..=self.queue.len()).contains(&self.rx.len()));
        assert_eq!(self.rx.is_empty(), self.queue.is_empty());
    }

    fn waiting(&self, side: Side) -> usize {
        self.tasks.iter().filter(|task| task.0 == side).count()
    }

    fn settle(&mut self) {
        while let Some(index) = self.tasks.iter().position(|task| task.1.is_woken()) {
            self.poll(index);
        }
        let receiving = self.waiting(Side::Receiving);
        assert!(
            receiving == 0 || self.queue.is_empty(),
            "a receive sleeps beside a message"
        );
        let capacity = match self.tx.capacity().unwrap() {
            0 => receiving,
            capacity => capacity,
        };
        let is_full = self.queue.len() + self.permits.len() >= capacity;
        assert!(
            is_full || self.waiting(Side::Sending) == 0,
            "a send sleeps beside room"
        );
        assert_eq!(self.tx.is_full(), is_full);
    }
}

fn play_many(builder: Builder) {
    for seed in 0..if cfg!(miri) { 1 } else { 500 } {
        // Shown only if the test fails, where the last line names the culprit.
        println!("seed {seed}");
        let mut game = Game::new(builder, seed);
        (0..150).for_each(|message| game.play(message));
        game.settle();
    }
}

#[test]
fn a_fair_channel() {
    play_many(Builder::new().capacity(2));
}

#[test]
fn an_unfair_channel() {
    play_many(Builder::new().capacity(2).fair(false));
}

#[test]
fn a_fair_rendezvous() {
    play_many(Builder::new().rendezvous());
}

#[test]
fn an_unfair_rendezvous() {
    play_many(Builder::new().rendezvous().fair(false));
}
