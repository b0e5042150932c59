//! Seeded mixes of sends, permits, resizes and time, beside a receive that waits to fill.
//!
//! The receive is polled only when it has been woken, and must finish exactly when the model says.

use std::collections::VecDeque;
use std::task::Poll;
use std::time::Duration;

use cordless::mpsc::{self, OwnedPermit, Receiver, Sender};
use fastrand::Rng;
use tokio::task::coop::unconstrained;
use tokio::time::{Instant, advance};

use super::with_paused_clock;
use crate::probe::Task;

const WAIT: Duration = Duration::from_millis(10);

/// What a future of the sending side has achieved when it finishes.
enum Done {
    Sent(u32),
    Reserved(OwnedPermit<u32>),
    Nothing,
}

struct Game {
    tx: Sender<u32>,
    random: Rng,
    senders: Vec<Task<'static, Done>>,
    permits: Vec<OwnedPermit<u32>>,
    queue: VecDeque<u32>,
    next_message: u32,
    /// It is set by the first poll of a batch that finds a message, and cleared by any receive.
    deadline: Option<Instant>,
    owes_signal: bool,
}

impl Game {
    fn start(&mut self, future: impl Future<Output = Done> + 'static) {
        self.senders.push(Task::new(future));
        self.poll_sender(self.senders.len() - 1);
    }

    fn poll_sender(&mut self, index: usize) {
        if let Poll::Ready(done) = self.senders[index].poll() {
            self.senders.remove(index);
            match done {
                Done::Sent(message) => self.queue.push_back(message),
                Done::Reserved(permit) => self.permits.push(permit),
                Done::Nothing => {}
            }
        }
    }

    fn settle_senders(&mut self) {
        while let Some(index) = self.senders.iter().position(Task::is_woken) {
            self.poll_sender(index);
        }
    }

    async fn play(&mut self) {
        let message = self.next_message;
        self.next_message += 1;
        match self.random.u8(..20) {
            0..4 => self
                .queue
                .extend(self.tx.try_send(message).map(|()| message)),
            4 => {
                self.owes_signal = true;
                let sent = self.tx.try_send_unsignalled(message);
                self.queue.extend(sent.map(|()| message));
            }
            5..7 => {
                self.owes_signal = false;
                self.tx.signal();
            }
            7..9 => {
                let tx = self.tx.clone();
                self.start(async move {
                    let sent = tx.send(message).await;
                    sent.map_or(Done::Nothing, |()| Done::Sent(message))
                });
            }
            9 => {
                let permit = self.tx.clone().reserve_owned();
                self.start(async { permit.await.map_or(Done::Nothing, Done::Reserved) });
            }
            10..13 => match self.permits.pop() {
                Some(permit) if self.random.bool() => {
                    permit.send(message);
                    self.queue.push_back(message);
                }
                unused => drop(unused),
            },
            13 => self.tx.set_capacity(self.random.usize(1..10)),
            14 => {
                let index = self.random.choice(0..self.senders.len());
                drop(index.map(|index| self.senders.remove(index)));
            }
            _ => advance(Duration::from_millis(self.random.u64(1..6))).await,
        }
        self.settle_senders();
    }

    fn is_due(&self, target: usize, is_timed: bool) -> bool {
        let is_full = self.queue.len() + self.permits.len() >= self.tx.max_capacity();
        let is_late = is_timed && self.deadline.is_some_and(|at| at <= Instant::now());
        match self.queue.len() {
            len if len >= target => true,
            0 => self.tx.is_closed() && self.permits.is_empty(),
            _ => self.tx.is_closed() || is_full || is_late,
        }
    }

    /// Plays beside `receive` until it finishes, or until it is cancelled.
    async fn beside(
        &mut self,
        mut receive: Task<'_, usize>,
        target: usize,
        is_timed: bool,
    ) -> Option<usize> {
        for turn in 0..self.random.u8(1..20) {
            if turn > 0 {
                self.play().await;
            }
            let is_due = self.is_due(target, is_timed);
            if turn == 0 || receive.is_woken() {
                let poll = receive.poll();
                assert_eq!(poll.is_ready(), is_due);
                if let Poll::Ready(count) = poll {
                    return Some(count);
                }
                if is_timed && !self.queue.is_empty() {
                    self.deadline.get_or_insert(Instant::now() + WAIT);
                }
            } else if !self.owes_signal {
                assert!(!is_due, "the receive sleeps past its moment");
                let lacks_timer = is_timed && !self.queue.is_empty() && self.deadline.is_none();
                assert!(!lacks_timer, "the batch sleeps through its first message");
            }
        }
        None
    }

    async fn receive(&mut self, rx: &mut Receiver<u32>) {
        let (target, mut buffer) = (self.random.usize(..9), Vec::new());
        match self.random.u8(..40) {
            0..22 => {
                let batch = Task::new(rx.recv_batch(&mut buffer, target, WAIT));
                let count = self.beside(batch, target, true).await;
                let expected = count.map_or(0, |_| target.min(self.queue.len()));
                assert_eq!([count.unwrap_or(0), buffer.len()], [expected; 2]);
            }
            22..34 => {
                let wait = Task::new(rx.wait_for_len(target));
                if let Some(count) = self.beside(wait, target, false).await {
                    assert_eq!(count, self.queue.len());
                }
            }
            34 if self.random.u8(..4) == 0 => rx.close(),
            _ => buffer.extend(rx.try_recv()),
        }
        for message in buffer {
            assert_eq!(Some(message), self.queue.pop_front());
            self.deadline = None;
        }
        self.settle_senders();
        assert_eq!(rx.is_empty(), self.queue.is_empty());
    }
}

#[test]
fn a_receive_finishes_exactly_when_it_is_due() {
    for seed in 0..if cfg!(miri) { 1 } else { 400 } {
        // Shown only if the test fails, where the last line names the culprit.
        println!("seed {seed}");
        let (tx, mut rx) = mpsc::channel(6);
        let mut game = Game {
            tx,
            random: Rng::with_seed(seed),
            senders: Vec::new(),
            permits: Vec::new(),
            queue: VecDeque::new(),
            next_message: 0,
            deadline: None,
            owes_signal: false,
        };
        with_paused_clock(unconstrained(async {
            for _ in 0..40 {
                game.receive(&mut rx).await;
            }
        }));
        drop((game.senders, game.permits));
        assert!(std::iter::from_fn(|| rx.try_recv().ok()).eq(game.queue));
        assert!(rx.is_closed() || rx.capacity() == rx.max_capacity());
    }
}
