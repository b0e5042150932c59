//! Seeded mixes of calls on a weighted channel, against a model that says whose turn it is.
//!
//! After its first poll, a future is polled only when it has been woken.

use std::collections::VecDeque;
use std::task::Poll;

use cordless::weighted::{self, Receiver, Sender};
use cordless::{SendError, TrySendError};
use fastrand::Rng;
use tokio::runtime::Runtime;

use super::drain;
use crate::coop::with_budget_on;
use crate::probe::Task;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Message {
    id: u32,
    weight: usize,
}

impl Message {
    /// It is wide enough that no sum of weights overflows.
    fn cost(&self) -> u128 {
        self.weight.max(1) as u128
    }
}

struct Waiter<'a> {
    message: Message,
    task: Task<'a, Result<(), SendError<Message>>>,
    is_served: bool,
}

struct Game<'a> {
    tx: &'a Sender<Message>,
    rx: &'a Receiver<Message>,
    runtime: &'a Runtime,
    random: Rng,
    /// In order of arrival.
    sends: Vec<Waiter<'a>>,
    receives: Vec<Task<'a, Vec<Message>>>,
    queue: VecDeque<Message>,
}

/// Polls `task`, now and then without budget, and says whether it had any.
fn poll<R>(task: &mut Task<'_, R>, runtime: &Runtime, random: &mut Rng) -> (Poll<R>, bool) {
    if cfg!(feature = "tokio") && random.u8(..6) == 0 {
        (with_budget_on(runtime, 0, || task.poll()).0, false)
    } else {
        (task.poll(), true)
    }
}

impl Game<'_> {
    fn queued_weight(&self) -> u128 {
        self.queue.iter().map(Message::cost).sum()
    }

    fn fits(&self, message: Message) -> bool {
        let served = self.sends.iter().filter(|send| send.is_served);
        let used = self.queued_weight() + served.map(|send| send.message.cost()).sum::<u128>();
        used == 0 || used + message.cost() <= self.tx.capacity() as u128
    }

    fn serve(&mut self) {
        while let Some(first) = self.sends.iter().position(|send| !send.is_served) {
            if !self.fits(self.sends[first].message) {
                break;
            }
            self.sends[first].is_served = true;
        }
    }

    fn poll_send(&mut self, index: usize) {
        let (send, is_closed) = (&mut self.sends[index], self.tx.is_closed());
        let (poll, has_budget) = poll(&mut send.task, self.runtime, &mut self.random);
        let expected = match (is_closed, send.is_served && has_budget) {
            (true, _) => Poll::Ready(Err(SendError(send.message))),
            (false, true) => Poll::Ready(Ok(())),
            (false, false) => Poll::Pending,
        };
        assert_eq!(poll, expected);
        if let Poll::Ready(result) = poll {
            let message = self.sends.remove(index).message;
            self.queue.extend(result.map(|()| message));
        }
    }

    fn poll_receive(&mut self, index: usize) {
        let (poll, _) = poll(&mut self.receives[index], self.runtime, &mut self.random);
        if let Poll::Ready(messages) = poll {
            self.receives.remove(index);
            assert!(!messages.is_empty() || (self.rx.is_closed() && self.queue.is_empty()));
            for message in messages {
                assert_eq!(Some(message), self.queue.pop_front());
            }
        }
    }

    /// Polls one future that has been woken, and says whether there was any.
    fn poll_any(&mut self) -> bool {
        let sends = self.sends.iter().map(|send| send.task.is_woken());
        let are_woken = sends.chain(self.receives.iter().map(Task::is_woken));
        let woken = Vec::from_iter((0..).zip(are_woken).filter(|(_, is_woken)| *is_woken));
        match self.random.choice(woken) {
            Some((index, _)) if index < self.sends.len() => self.poll_send(index),
            Some((index, _)) => self.poll_receive(index - self.sends.len()),
            None => return false,
        }
        true
    }

    fn check(&mut self) {
        self.serve();
        for send in &self.sends {
            let may_go_on = send.is_served || self.tx.is_closed();
            assert_eq!(send.task.is_woken(), may_go_on, "{:?}", send.message);
        }
        let weight = usize::try_from(self.queued_weight()).unwrap_or(usize::MAX);
        assert_eq!(
            (self.rx.weight(), self.rx.len()),
            (weight, self.queue.len())
        );
    }

    fn settle(&mut self) {
        while self.poll_any() {
            self.check();
        }
        assert!(
            self.receives.is_empty() || (self.queue.is_empty() && !self.rx.is_closed()),
            "a receive sleeps beside a message or the end"
        );
    }

    fn play(&mut self, id: u32) {
        let (tx, rx) = (self.tx, self.rx);
        let weight = match self.random.u8(..16) {
            0 => usize::MAX - self.random.usize(..2),
            1..5 => self.random.usize(..25),
            _ => self.random.usize(..5),
        };
        let message = Message { id, weight };
        match self.random.u16(..400) {
            0..90 => {
                self.sends.push(Waiter {
                    message,
                    task: Task::new(tx.send(message)),
                    is_served: false,
                });
                self.serve();
                self.poll_send(self.sends.len() - 1);
            }
            90..125 => {
                let has_room = self.sends.iter().all(|send| send.is_served) && self.fits(message);
                let expected = match (tx.is_closed(), has_room) {
                    (true, _) => Err(TrySendError::Closed(message)),
                    (false, true) => Ok(()),
                    (false, false) => Err(TrySendError::Full(message)),
                };
                assert_eq!(tx.try_send(message), expected);
                self.queue.extend(expected.map(|()| message));
            }
            125..175 => {
                let limit = self.random.usize(..4);
                self.receives.push(Task::new(async move {
                    let mut buffer = Vec::new();
                    match limit {
                        0 => buffer.extend(rx.recv().await),
                        _ => assert!(rx.recv_many(&mut buffer, limit).await <= limit),
                    }
                    buffer
                }));
                self.poll_receive(self.receives.len() - 1);
            }
            175..215 => assert_eq!(rx.try_recv().ok(), self.queue.pop_front()),
            215..235 => tx.set_capacity(self.random.usize(1..20)),
            235..255 if !self.sends.is_empty() => {
                self.sends.remove(self.random.usize(..self.sends.len()));
            }
            255..270 if !self.receives.is_empty() => {
                self.receives
                    .remove(self.random.usize(..self.receives.len()));
            }
            270 => _ = tx.close(),
            271..300 => self.settle(),
            _ => _ = self.poll_any(),
        }
        self.check();
    }
}

#[test]
fn senders_are_served_in_order_as_soon_as_they_fit() {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.build().unwrap();
    for seed in 0..if cfg!(miri) { 1 } else { 500 } {
        // Shown only if the test fails, where the last line names the culprit.
        println!("seed {seed}");
        let (tx, rx) = weighted::channel(10, |message: &Message| message.weight);
        let mut game = Game {
            tx: &tx,
            rx: &rx,
            runtime: &runtime,
            random: Rng::with_seed(seed),
            sends: Vec::new(),
            receives: Vec::new(),
            queue: VecDeque::new(),
        };
        (0..150).for_each(|id| game.play(id));
        game.settle();
        drop((game.sends, game.receives));
        assert_eq!(game.queue, drain(&rx));
        let room = (0..30).take_while(|&id| tx.try_send(Message { id, weight: 1 }).is_ok());
        assert_eq!(room.count(), if tx.is_closed() { 0 } else { tx.capacity() });
    }
}
