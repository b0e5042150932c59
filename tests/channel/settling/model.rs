//! A channel, its unfinished calls, and what must be true of them.

use std::collections::VecDeque;
use std::rc::Rc;
use std::task::Poll;

use cordless::{Builder, OwnedPermit, Receiver, Sender};
use tokio::runtime::Runtime;

use super::calls::{Call, Done, Role};
use crate::coop::with_budget_on;
use crate::probe::Task;

pub struct Model<'a> {
    /// The calls share the handles, because a dropped clone may signal and so hide a lost wakeup.
    pub tx: Rc<Sender<u32>>,
    pub rx: Rc<Receiver<u32>>,
    pub calls: Vec<Call>,
    pub permits: Vec<OwnedPermit<u32>>,
    /// The messages that have entered the channel and not yet left it.
    pub queue: VecDeque<u32>,
    /// The most messages and permits that there may be. It is above the capacity only after a
    /// shrink, a `force_send` or the drop of a sink.
    pub bound: usize,
    pub owes_signal: bool,
    runtime: &'a Runtime,
}

impl<'a> Model<'a> {
    pub fn new(builder: Builder, runtime: &'a Runtime) -> Self {
        let (tx, rx) = builder.build();
        Self {
            bound: tx.capacity().unwrap_or(usize::MAX),
            tx: Rc::new(tx),
            rx: Rc::new(rx),
            calls: Vec::new(),
            permits: Vec::new(),
            queue: VecDeque::new(),
            owes_signal: false,
            runtime,
        }
    }

    pub fn is_rendezvous(&self) -> bool {
        self.tx.capacity() == Some(0)
    }

    fn in_use(&self) -> usize {
        self.queue.len() + self.permits.len()
    }

    fn count(&self, is_counted: impl Fn(&Call) -> bool) -> usize {
        self.calls.iter().filter(|call| is_counted(call)).count()
    }

    pub fn note_received(&mut self, messages: impl IntoIterator<Item = u32>) {
        for message in messages {
            assert_eq!(Some(message), self.queue.pop_front());
        }
    }

    /// Queues as many of `unsent` as have entered since the channel had counted `sent`.
    fn note_entered(&mut self, sent: u64, unsent: &mut Vec<u32>) -> usize {
        let entered = (self.tx.stats().sent - sent) as usize;
        self.queue.extend(unsent.drain(..entered));
        entered
    }

    pub fn start(&mut self, call: Call, has_budget: bool) {
        self.calls.push(call);
        self.poll(self.calls.len() - 1, has_budget);
    }

    pub fn poll(&mut self, index: usize, has_budget: bool) {
        let (mut call, sent) = (self.calls.remove(index), self.tx.stats().sent);
        let poll = match has_budget && !call.is_busy {
            true => call.task.poll(),
            false => with_budget_on(self.runtime, 0, || call.task.poll()).0,
        };
        let entered = self.note_entered(sent, &mut call.unsent);
        let admitted = entered + usize::from(matches!(poll, Poll::Ready(Done::Reserved(_))));
        if self.is_rendezvous() && call.role == Role::Send {
            let receives = self.count(|call| call.role == Role::Receive);
            assert!(admitted <= receives, "a send got in with nobody waiting");
        }
        match poll {
            Poll::Pending => self.calls.insert(index, call),
            Poll::Ready(Done::Sent) => assert_eq!(call.unsent, []),
            Poll::Ready(Done::Reserved(permit)) => self.permits.push(permit),
            Poll::Ready(Done::Received(messages)) => self.note_received(messages),
            Poll::Ready(Done::Closed) => {
                assert!(self.tx.is_closed());
                match call.role {
                    Role::Receive => assert_eq!(self.in_use(), 0, "the end came too soon"),
                    Role::Sink => assert_eq!(call.unsent.len(), 1, "it was sent and returned"),
                    Role::Send => {}
                }
            }
        }
    }

    pub fn cancel(&mut self, index: usize) {
        let (mut call, sent) = (self.calls.remove(index), self.tx.stats().sent);
        drop(call.task);
        let entered = self.note_entered(sent, &mut call.unsent);
        if !call.has_accepted.get() {
            assert_eq!(entered, 0, "a dropped future has sent");
        } else if !self.tx.is_closed() {
            assert_eq!(call.unsent, [], "a sink has lost its message");
        }
        self.bound = self.bound.saturating_add(entered);
    }

    /// What holds after every move.
    pub fn check(&self) {
        // `len` need not count what has gone past the capacity.
        let within_capacity = self
            .queue
            .len()
            .min(self.rx.capacity().unwrap_or(usize::MAX));
        assert!((within_capacity..=self.queue.len()).contains(&self.rx.len()));
        assert_eq!(self.rx.is_empty(), self.queue.is_empty());
        assert!(
            self.is_rendezvous() || self.in_use() <= self.bound,
            "the channel is over its bound"
        );
    }

    /// Polls what has been woken until nothing is, and insists that nobody sleeps beside work.
    pub fn settle(&mut self) {
        if std::mem::take(&mut self.owes_signal) {
            self.tx.signal();
            self.rx.signal();
        }
        // A busy call wakes itself for ever, so each gets only one turn.
        for call in &mut self.calls {
            call.has_had_a_turn = false;
        }
        let is_due = |call: &Call| call.task.is_woken() && !(call.is_busy && call.has_had_a_turn);
        for turn in 0.. {
            assert!(turn < 10_000, "the calls wake each other for ever");
            let Some(index) = self.calls.iter().position(is_due) else {
                break;
            };
            self.calls[index].has_had_a_turn = true;
            self.poll(index, true);
            self.check();
        }
        self.check_sleepers();
        if let Some(capacity) = self.tx.capacity() {
            self.bound = capacity.max(self.in_use());
        }
    }

    fn check_sleepers(&self) {
        let receives = self.count(|call| call.role == Role::Receive && !call.task.is_woken());
        let sends = self.count(|call| call.role != Role::Receive);
        assert!(
            receives == 0 || self.queue.is_empty(),
            "a receive sleeps beside a message"
        );
        if self.tx.is_closed() {
            assert_eq!(sends, 0, "a send sleeps on a closed channel");
            assert!(
                receives == 0 || !self.permits.is_empty(),
                "a receive sleeps past the end"
            );
            return;
        }
        let is_full = match self.tx.capacity() {
            None => false,
            Some(0) => self.in_use() >= receives,
            Some(capacity) => self.in_use() >= capacity,
        };
        assert!(is_full || sends == 0, "a send sleeps beside room");
        assert_eq!(self.tx.is_full(), is_full);
    }

    /// Gives up every call, and insists that each message and all the capacity come back.
    pub fn finish(mut self) {
        self.settle();
        while !self.calls.is_empty() {
            self.cancel(0);
        }
        self.permits.clear();
        assert_eq!(self.queue, Vec::from_iter(self.rx.try_iter()));
        if self.tx.is_closed() {
            assert!(self.rx.try_recv().unwrap_err().is_closed());
        } else if let Some(capacity) = self.tx.capacity() {
            let _receive = Task::pending(self.rx.recv());
            let room = capacity.max(1);
            assert_eq!(self.tx.try_send_many(&mut vec![0; room + 1]), Ok(room));
        }
    }
}
