//! Decides whether a concurrent history could have come from a sequential queue.

use std::collections::{HashSet, VecDeque};

/// What a call did, as one step of a sequential queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effect {
    Sent(u32),
    Refused,
    Received(u32),
    Peeked(u32),
    /// A sole receiver's `len`. It leaves out sends in progress, even one that turns out to come
    /// before a finished send, so the queue may be longer.
    Counted(usize),
    Empty,
    Ended,
    Closed,
}

/// One effect of a call that began and ended at these ticks of a shared clock.
/// A batch has one for each message, all with the batch's ticks.
#[derive(Clone, Copy, Debug)]
pub(super) struct Event {
    pub(super) effect: Effect,
    pub(super) began: u64,
    pub(super) ended: u64,
}

/// How far each thread's events have been placed, and the queue that they leave.
#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    placed: Vec<usize>,
    queue: VecDeque<u32>,
    closed: bool,
}

impl State {
    fn apply(&mut self, effect: Effect) -> bool {
        match effect {
            Effect::Sent(message) => {
                self.queue.push_back(message);
                !self.closed
            }
            Effect::Refused => self.closed,
            Effect::Received(message) => self.queue.pop_front() == Some(message),
            Effect::Peeked(message) => self.queue.front() == Some(&message),
            Effect::Counted(count) => count <= self.queue.len(),
            Effect::Empty => self.queue.is_empty() && !self.closed,
            Effect::Ended => self.queue.is_empty() && self.closed,
            Effect::Closed => {
                self.closed = true;
                true
            }
        }
    }
}

/// Whether a message that is still to be sent is surely received before `message`. No legal order
/// goes on from there, and without this cut the search would try every order of the sends.
fn is_too_early(message: u32, state: &State, threads: &[Vec<Event>]) -> bool {
    let receipt = |message| {
        threads.iter().enumerate().find_map(|(thread, events)| {
            let index = events
                .iter()
                .position(|event| event.effect == Effect::Received(message))?;
            Some((thread, index, events[index]))
        })
    };
    let Some((thread, index, event)) = receipt(message) else {
        return false;
    };
    let unplaced = threads
        .iter()
        .zip(&state.placed)
        .flat_map(|(events, &placed)| &events[placed..]);
    unplaced
        .filter_map(|other| match other.effect {
            Effect::Sent(other) => receipt(other),
            _ => None,
        })
        .any(|other| other.2.ended < event.began || (other.0 == thread && other.1 < index))
}

/// Whether each count takes in every message whose send had returned, and that was still queued.
fn counts_miss_nothing(initial: usize, threads: &[Vec<Event>]) -> bool {
    let events = || threads.iter().flatten();
    events().all(|event| {
        let Effect::Counted(count) = event.effect else {
            return true;
        };
        let earlier = || events().filter(|other| other.ended < event.began);
        let sent = earlier().filter(|other| matches!(other.effect, Effect::Sent(_)));
        let received = earlier().filter(|other| matches!(other.effect, Effect::Received(_)));
        count + received.count() >= initial + sent.count()
    })
}

/// Searches for an order of all the events that keeps each thread's order, puts a call after
/// those that ended before it began, and is legal for a queue that starts with `initial`.
pub(super) fn is_linearizable(initial: &[u32], threads: &[Vec<Event>]) -> bool {
    let start = State {
        placed: vec![0; threads.len()],
        queue: initial.iter().copied().collect(),
        closed: false,
    };
    let mut seen = HashSet::new();
    let mut open = vec![start];
    while let Some(state) = open.pop() {
        let next = || {
            (0..threads.len())
                .filter_map(|thread| Some((thread, threads[thread].get(state.placed[thread])?)))
        };
        let Some(first_end) = next().map(|(_, event)| event.ended).min() else {
            return counts_miss_nothing(initial.len(), threads);
        };
        for (thread, event) in next().filter(|(_, event)| event.began < first_end) {
            let mut after = state.clone();
            after.placed[thread] += 1;
            let in_turn = !matches!(event.effect, Effect::Sent(message) if is_too_early(message, &after, threads));
            if in_turn && after.apply(event.effect) && seen.insert(after.clone()) {
                open.push(after);
            }
        }
    }
    false
}

#[test]
fn the_checker_tells_legal_histories_from_illegal_ones() {
    use Effect::*;
    let check = |threads: &[&[(Effect, u64, u64)]]| {
        let event = |&(effect, began, ended): &(Effect, u64, u64)| Event {
            effect,
            began,
            ended,
        };
        let threads: Vec<Vec<Event>> = threads
            .iter()
            .map(|calls| calls.iter().map(event).collect())
            .collect();
        is_linearizable(&[], &threads)
    };
    let swapped = [(Received(2), 10, 11), (Received(1), 12, 13)];
    assert!(
        check(&[&[(Sent(1), 0, 3)], &[(Sent(2), 1, 2)], &swapped]),
        "sends that overlap"
    );
    assert!(
        !check(&[&[(Sent(1), 0, 1)], &[(Sent(2), 2, 3)], &swapped]),
        "reordered"
    );
    assert!(
        !check(&[&[(Sent(1), 0, 1), (Sent(2), 0, 1)], &swapped]),
        "reordered in a batch"
    );
    assert!(
        check(&[&[(Sent(1), 0, 3)], &[(Empty, 1, 2)]]),
        "empty during a send"
    );
    assert!(
        !check(&[&[(Sent(1), 0, 1)], &[(Empty, 2, 3)]]),
        "empty after a send"
    );
    assert!(
        !check(&[
            &[(Sent(1), 0, 1)],
            &[(Received(1), 2, 3), (Received(1), 4, 5)]
        ]),
        "twice"
    );
    assert!(
        !check(&[&[(Closed, 0, 1)], &[(Sent(1), 2, 3)]]),
        "sent after close"
    );
    assert!(
        !check(&[&[(Closed, 0, 1)], &[(Empty, 2, 3)]]),
        "empty after close"
    );
    assert!(
        !check(&[&[(Sent(1), 0, 1), (Closed, 2, 3)], &[(Ended, 4, 5)]]),
        "lost at close"
    );
    let both = [(Sent(1), 0, 1), (Sent(2), 2, 5)];
    for (effect, is_legal) in [
        (Peeked(1), true),
        (Peeked(2), false),
        (Counted(0), false),
        (Counted(1), true),
        (Counted(2), true),
        (Counted(3), false),
    ] {
        assert_eq!(check(&[&both, &[(effect, 3, 4)]]), is_legal, "{effect:?}");
    }
}
