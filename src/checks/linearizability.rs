//! Random programs of sends, receives, batches, peeks, resizes, shrinks and closes, whose histories
//! must be linearizable: under shuttle's schedules with `--cfg shuttle`, and else on real
//! threads.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Poll, Waker};
#[cfg(not(shuttle))]
use std::thread;

#[cfg(shuttle)]
use shuttle::thread;

use super::history::{Effect, Event, is_linearizable};
use super::subject::{Rx, Tx, bare, builder, open, open_with};
use super::{TINY, effort};
use crate::queue::Config;
use crate::{TryRecvError, TrySendError};

const THREADS: usize = 4;
const CALLS: u32 = 5;

/// What a program runs on.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Unbounded,
    /// Its capacity keeps changing, and is never reached.
    Resized,
    /// A root channel, fair or not, that is often full. `Full` is not linearizable, so a send that
    /// finds no room has no effect, and all the rest must be linearizable still.
    Crowded,
    /// A bare queue, which is shrunk between calls.
    Shrunk,
}

impl Kind {
    fn open(self, config: Config, random: &mut fastrand::Rng) -> (Tx<u32>, Rx<u32>) {
        let sole = random.bool();
        match self {
            Self::Unbounded => open(sole, None, config),
            Self::Resized => open(sole, Some(1000), config),
            Self::Crowded => open_with(false, builder(Some(2), config).fair(random.u32(0..3) == 0)),
            Self::Shrunk => bare(sole, config),
        }
    }
}

struct Player {
    kind: Kind,
    tx: Tx<u32>,
    rx: Option<Rx<u32>>,
    clock: Arc<AtomicU64>,
    events: Vec<Event>,
}

fn failure(error: TryRecvError) -> Effect {
    if error.is_empty() {
        Effect::Empty
    } else {
        Effect::Ended
    }
}

/// Polls a send a few times, and cancels it if it is still waiting.
fn send_impatiently(tx: &Tx<u32>, message: u32) -> Option<Effect> {
    let Tx::Root(tx) = tx else {
        unreachable!("a crowded channel is a root channel");
    };
    let mut send = pin!(tx.send(message));
    (0..3).find_map(
        |_| match send.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(Ok(())) => Some(Effect::Sent(message)),
            Poll::Ready(Err(_)) => Some(Effect::Refused),
            Poll::Pending => {
                thread::yield_now();
                None
            }
        },
    )
}

impl Player {
    fn record(&mut self, call: impl FnOnce(&Tx<u32>, Option<&mut Rx<u32>>) -> Vec<Effect>) {
        let began = self.clock.fetch_add(1, SeqCst);
        let effects = call(&self.tx, self.rx.as_mut());
        let ended = self.clock.fetch_add(1, SeqCst);
        self.events.extend(effects.into_iter().map(|effect| Event {
            effect,
            began,
            ended,
        }));
    }

    /// Makes one random call. Its messages are numbered from `first`.
    fn play(&mut self, random: &mut fastrand::Rng, first: u32) {
        match (self.kind, &mut self.rx) {
            (Kind::Resized, _) if random.bool() => self.tx.set_capacity(random.usize(200..2000)),
            (Kind::Shrunk, Some(rx)) if random.bool() => rx.shrink(),
            _ => {}
        }
        let (choice, size) = (random.u32(0..40), random.u32(2..5));
        let is_crowded = self.kind == Kind::Crowded;
        self.record(|tx, rx| match (choice, rx) {
            (0, _) => {
                tx.close();
                vec![Effect::Closed]
            }
            (1..15, Some(rx)) => vec![rx.try_recv().map_or_else(failure, Effect::Received)],
            (15..21, Some(rx)) => {
                let mut buffer = Vec::new();
                let result = rx.try_recv_many(&mut buffer, size as usize);
                buffer
                    .into_iter()
                    .map(Effect::Received)
                    .chain(result.err().map(failure))
                    .collect()
            }
            (21..26, Some(rx @ (Rx::Mpsc(_) | Rx::SoleQueue(_)))) => {
                vec![rx.try_peek().copied().map_or_else(failure, Effect::Peeked)]
            }
            (26..31, Some(rx @ (Rx::Mpsc(_) | Rx::SoleQueue(_)))) => {
                vec![Effect::Counted(rx.receivable())]
            }
            (21..31, _) if is_crowded => Vec::from_iter(send_impatiently(tx, first)),
            (34.., _) => {
                let mut rest: Vec<u32> = (first..first + size).collect();
                tx.try_send_many(&mut rest);
                let sent = size - rest.len() as u32;
                assert!(
                    rest.iter().copied().eq(first + sent..first + size),
                    "the rest is in order"
                );
                (first..first + sent)
                    .map(Effect::Sent)
                    .chain((!rest.is_empty() && !is_crowded).then_some(Effect::Refused))
                    .collect()
            }
            _ => match tx.try_send(first) {
                Ok(()) => vec![Effect::Sent(first)],
                Err(TrySendError::Full(_)) if is_crowded => Vec::new(),
                Err(_) => vec![Effect::Refused],
            },
        });
    }
}

/// Runs the program of `seed`, and returns how many slots were skipped.
fn check_program(seed: u64, config: Config) -> u64 {
    let mut random = fastrand::Rng::with_seed(seed);
    let kind = [Kind::Unbounded, Kind::Resized, Kind::Crowded, Kind::Shrunk][seed as usize % 4];
    let (tx, mut rx) = kind.open(config, &mut random);
    // Starts anywhere in the first segments, and so sometimes just before a boundary.
    for _ in 0..if config.fixed_slots.is_some() {
        random.u32(0..8)
    } else {
        random.u32(22..34)
    } {
        tx.try_send(0).unwrap();
        rx.try_recv().unwrap();
    }
    let initial: Vec<u32> = (1..random.u32(1..4)).collect();
    tx.try_send_many(&mut initial.clone());

    let clock = Arc::new(AtomicU64::new(0));
    let arrived = Arc::new(AtomicU64::new(0));
    let mut receivers: Vec<Option<Rx<u32>>> = (1..THREADS).map(|_| rx.try_clone()).collect();
    receivers.push(Some(rx));
    let spawn = |(rx, number): (Option<Rx<u32>>, u32)| {
        let mut player = Player {
            kind,
            tx: tx.clone(),
            rx,
            clock: Arc::clone(&clock),
            events: Vec::new(),
        };
        let (mut random, arrived) = (random.fork(), Arc::clone(&arrived));
        thread::spawn(move || {
            start_together(&arrived, &mut random);
            (0..CALLS).for_each(|call| player.play(&mut random, number * 100 + call * 10));
            player
        })
    };
    let threads: Vec<_> = receivers.into_iter().zip(1..).map(spawn).collect();
    let mut players: Vec<Player> = threads
        .into_iter()
        .map(|thread| thread.join().unwrap())
        .collect();

    // Whatever is left must be just what the sequential queue has left.
    let last = players.last_mut().unwrap();
    loop {
        last.record(|_, rx| {
            vec![
                rx.unwrap()
                    .try_recv()
                    .map_or_else(failure, Effect::Received),
            ]
        });
        if !matches!(last.events.last().unwrap().effect, Effect::Received(_)) {
            break;
        }
    }
    let history: Vec<Vec<Event>> = players.into_iter().map(|player| player.events).collect();
    assert!(
        is_linearizable(&initial, &history),
        "seed {seed}, {kind:?}, after {initial:?}: {history:#?}"
    );
    tx.stats().skipped_slots
}

/// Real threads would mostly run one after another, so they start together and yield often.
fn start_together(_arrived: &AtomicU64, _random: &mut fastrand::Rng) {
    #[cfg(not(shuttle))]
    {
        super::trap::yield_at_random(_random.u64(..));
        _arrived.fetch_add(1, SeqCst);
        while _arrived.load(SeqCst) < THREADS as u64 {
            std::thread::yield_now();
        }
    }
}

#[cfg(not(shuttle))]
fn check_programs(config: Config) {
    (0..effort(1500)).for_each(|seed| _ = check_program(seed, config));
}

#[cfg(shuttle)]
fn check_programs(config: Config) {
    use shuttle::scheduler::{PctScheduler, RandomScheduler};
    let skips = Arc::new(AtomicU64::new(0));
    for seed in 0..effort(300) {
        let skips = Arc::clone(&skips);
        let program = move || _ = skips.fetch_add(check_program(seed, config), SeqCst);
        shuttle::Runner::new(RandomScheduler::new_from_seed(seed, 20), Default::default())
            .run(program.clone());
        shuttle::Runner::new(PctScheduler::new_from_seed(seed, 4, 20), Default::default())
            .run(program);
    }
    assert!(
        skips.load(SeqCst) > 0,
        "no schedule made a receiver skip a slot"
    );
}

#[test]
fn with_two_slot_segments() {
    check_programs(TINY);
}

#[test]
fn with_normal_segments() {
    check_programs(Config::DEFAULT);
}
