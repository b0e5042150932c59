//! A channel's capacity, as a semaphore of *credits*. It knows nothing of messages.
//!
//! It has two modes. While nobody waits, the free credits are the difference of two *counters*, one
//! for each end of the channel:
//!
//! ```text
//! released = credits that receivers have released << 2 | CLOSED | WAITING
//! taken    = credits that senders or the line have taken, less the capacity
//! free     = released - taken                        (negative when it is overdrawn)
//! ```
//!
//! While senders wait in the *line*, the credits live there, under its lock. A sender joins the back
//! (`join`). A receiver *grants* its credit to the front and wakes that waiter (`serve`), which
//! *accepts* it when it next runs. The counters are then only read, so a crowded channel moves one
//! cache line between cores and not three.
//!
//! The first waiter sets WAITING and then moves what is free into the line. Whoever frees credits in
//! the counters looks at WAITING afterwards, and has them moved if it is set. All four steps are
//! SeqCst, so one of the two sees the other, and no credit lies unseen while a sender sleeps.
//!
//! Wakers run, and memory is allocated and freed, only with the lock released.
//!
//! The methods come in five groups: the counters, one sender's wait, serving the line, the limits
//! (a new capacity, a weight above it, and the close), and questions.

use std::collections::VecDeque;
use std::mem;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::task::Waker;

use crate::attempt::Signalling::{self, Signalled};
use crate::attempt::{Attempt, Failure, open_if, ready_if};
use crate::pacing::Backoff;
use crate::queue::Stats;
use crate::signal::{Backpressure, StoredWaker, WaitQueue, Waiter, WakerId};
use crate::sync::{AtomicBool, AtomicU64, AtomicUsize, MODELLED, Mutex, MutexGuard};
use crate::sync::{lock, lock_with_room, take_unused_memory};

pub(crate) const MAX_CAPACITY: usize = usize::MAX >> 3;

/// The wakeups that may come to nothing before an unfair waiter is served as a fair one.
pub(crate) const MOST_PASSED_OVER: u8 = 4;

/// The parts of `released`. WAITING says that a sender is waiting, in the line or unfairly.
const WAITING: u64 = 1;
const CLOSED: u64 = 2;
const CREDIT: u64 = 4;

/// What a credit stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Unit {
    /// Nothing: there are always enough.
    #[default]
    Unbounded,
    /// One message. A request for more than the capacity is refused.
    Message,
    /// A unit of weight. A request for more than the capacity is served when no credit is in use.
    Weight,
}

/// Whether a running sender may take freed capacity ahead of waiting ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Fairness {
    #[default]
    Fair,
    Unfair,
}

/// Receivers use the first group of fields, and senders the last.
#[derive(Default)]
#[repr(C)]
pub(crate) struct Semaphore {
    unit: Unit,
    pub(crate) fairness: Fairness,
    /// An unsignalled receive has released credits that waiters could use.
    is_deferred: AtomicBool,
    /// Somebody has asked how long senders wait.
    is_watched: AtomicBool,
    /// Only counts of messages go here, so it never overflows.
    released: AtomicU64,
    /// Made by the first sender that waits.
    line: OnceLock<Box<Line>>,

    capacity: AtomicUsize,
    largest_capacity: AtomicUsize,
    /// Held while the capacity and `taken` disagree. It may be taken under the line's lock, never over it.
    resizing: Mutex<()>,
    /// It keeps `line`, which a crowded channel only reads, off the cache line of `settled`.
    gap: [u64; 3],

    /// Credits that waiters have accepted or returned, less those that they hold without a grant. With
    /// the line's `granted` it gives the open grants, which a sole receiver waits for before it ends.
    settled: AtomicU64,
    /// A signed number, which wraps.
    taken: AtomicU64,
    /// A value that `released` has reached. While it suffices, senders leave `released` alone.
    known_released: AtomicU64,
    backoff: Backoff,
    /// The line is not empty. It is written under the line's lock.
    has_line: AtomicBool,
    /// The senders' copy of what `unit` says.
    is_unbounded: bool,
}

/// Its first cache line has all that a wait for one credit writes.
#[derive(Default)]
#[repr(C, align(64))]
struct Line {
    /// Waiters with a lower id have left the line: served, unless they were refused or cancelled.
    served_below: AtomicU64,
    /// The credits that the line has ever granted. It wraps. This and `served_below` are written
    /// under the lock.
    granted: AtomicU64,
    waiters: Mutex<Waiters>,
}

#[derive(Default)]
#[repr(C)]
struct Waiters {
    /// The line itself. A request is a number of credits. One for 0 is woken when a credit is free
    /// for it, but leaves that to the next.
    fair: WaitQueue<usize>,
    /// The free credits, or the debt, while `fair` is not empty. Otherwise they are in the counters.
    balance: i64,
    /// These are granted nothing. Each freed credit *invites* one to try again, and a running sender
    /// may get there first. So one sender can fill the channel without a task switch for each message.
    unfair: WaitQueue<()>,
    /// The joins, of either queue, by a sender that had already been waiting.
    rejoins: u64,
    /// Waiters that were put out of the line for wanting too much, and have yet to find out.
    refused: VecDeque<u64>,
    /// The waiter that was first at the close, and the credits that it holds until it finds out.
    gathered: Option<(u64, usize)>,
    backpressure: Backpressure,
}

type Locked<'a> = MutexGuard<'a, Waiters>;

/// One sender's wait. Its owner calls [`Semaphore::accept`] or [`Semaphore::cancel`] when it ends.
#[derive(Default)]
pub(crate) struct Wait {
    /// An unfair wait is always for one credit.
    pub(crate) wanted: usize,
    /// The invitations that have come to nothing.
    pub(crate) passed_over: u8,
    pub(crate) stage: Stage,
}

/// How far a wait has come. While it is in one of the queues, it has an id there.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Stage {
    #[default]
    Idle,
    /// It waits for an invitation.
    Unfair(u64),
    InLine(u64, WakerId),
    /// It holds its credits, and has yet to accept them.
    Granted,
    /// It is unfair, and has given its credit back while it yields for the coop budget.
    Yielded,
}

impl Wait {
    #[inline]
    pub(crate) fn new(wanted: usize) -> Self {
        let idle = Self::default();
        Self { wanted, ..idle }
    }

    pub(crate) fn id(&self) -> Option<u64> {
        match self.stage {
            Stage::Unfair(id) | Stage::InLine(id, _) => Some(id),
            Stage::Idle | Stage::Granted | Stage::Yielded => None,
        }
    }

    /// Whether it waits in line, on a channel of this fairness.
    pub(crate) fn is_fair(&self, fairness: Fairness) -> bool {
        fairness == Fairness::Fair || self.passed_over == MOST_PASSED_OVER
    }
}

impl Semaphore {
    pub(crate) fn new(unit: Unit, capacity: usize, fairness: Fairness) -> Self {
        // A model checker cannot see through the cell.
        let line = MODELLED.then(Box::default);
        Self {
            line: line.map_or_else(OnceLock::new, OnceLock::from),
            unit,
            fairness,
            capacity: AtomicUsize::new(capacity),
            largest_capacity: AtomicUsize::new(capacity),
            taken: AtomicU64::new((capacity as u64).wrapping_neg()),
            is_unbounded: unit == Unit::Unbounded,
            ..Self::default()
        }
    }

    // ---- The counters ----

    /// Takes exactly `wanted` credits. This is the fast path of [`Self::try_acquire`].
    #[inline(always)]
    pub(crate) fn try_acquire_whole(&self, wanted: usize) -> Attempt<()> {
        if self.is_unbounded {
            return Ok(());
        }
        // Acquire: see `try_acquire`.
        let (taken, known) = (self.taken(), self.known_released.load(Acquire));
        if known.wrapping_sub(taken) as i64 >= wanted as i64 {
            if !self.has_line.load(Relaxed) && self.try_take(taken, wanted as i64) {
                return Ok(());
            }
        } else if wanted == 1 && self.released() == known {
            return Err(Failure::WouldBlock);
        }
        self.try_acquire_slowly(wanted)
    }

    #[inline(never)]
    fn try_acquire_slowly(&self, wanted: usize) -> Attempt<()> {
        // It is asked twice, because the capacity may change either way during the try.
        let is_heavy = || self.unit == Unit::Weight && self.exceeds_capacity(wanted);
        let was_heavy = is_heavy();
        match self.try_acquire(wanted, wanted) {
            Err(_) if was_heavy || is_heavy() => self.try_go_alone(wanted),
            outcome => outcome.map(drop),
        }
    }

    /// Takes as many credits as no waiter in the line needs, up to `most`, if that is at least `least`.
    pub(crate) fn try_acquire(&self, least: usize, most: usize) -> Attempt<usize> {
        if self.is_unbounded {
            return Ok(most);
        }
        loop {
            let taken = self.taken();
            // Acquire and Release: pass on what `released` acquired, from sender to sender.
            let known = self.known_released.load(Acquire);
            let mut free = known.wrapping_sub(taken) as i64;
            // Loaded after `taken`, so that a line which has moved the credits fails the CAS or is seen.
            let has_line = self.has_line.load(Relaxed);
            if free < most as i64 || has_line {
                let released = self.released();
                if released != known {
                    self.known_released.store(released, Release);
                    free = released.wrapping_sub(taken) as i64;
                }
            }
            if free > 0 && has_line {
                free = self.beyond_line(free);
            }
            let count = (free.max(0) as u64).min(most as u64) as usize;
            if count < least {
                return Err(Failure::WouldBlock);
            }
            if self.try_take(taken, count as i64) {
                return Ok(count);
            }
            self.backoff.wait(&self.taken, least as u64);
        }
    }

    /// How many of the `free` credits in the counters the line does not need. Only unsignalled
    /// receives leave any there for long. This never waits for the lock.
    #[cold]
    fn beyond_line(&self, free: i64) -> i64 {
        let take = |left: i64, wanted: usize| Some(left - wanted as i64).filter(|&left| left > 0);
        let left = self.line().waiters.try_lock().ok().and_then(|waiters| {
            let mut requests = waiters.fair.iter().map(|waiter| waiter.request);
            requests.try_fold(free + waiters.balance, take)
        });
        left.unwrap_or(0).min(free)
    }

    /// Releases the credits of `count` received messages, if a credit is a message. A waiting sender
    /// that this lets in is woken now or, after an unsignalled receive, by the next signalled call.
    #[inline]
    pub(crate) fn release(&self, count: usize, signalling: Signalling) {
        if self.unit != Unit::Message || count == 0 {
            return;
        }
        if signalling == Signalled && self.has_waiters() {
            self.hand_to_waiters(count as i64);
        } else if self.released.fetch_add(count as u64 * CREDIT, SeqCst) & WAITING != 0 {
            // SeqCst, above: see the top of the file. AcqRel: pairs with `recount_and_serve`.
            match signalling {
                Signalled => self.signal(),
                _ => _ = self.is_deferred.swap(true, AcqRel),
            }
        }
    }

    /// Frees any number of credits or, if `change` is negative, takes them whether or not they are free.
    pub(crate) fn adjust(&self, change: i64) {
        if self.is_unbounded || change == 0 {
        } else if self.has_waiters() {
            self.hand_to_waiters(change);
        } else {
            self.add_free(change);
            self.signal();
        }
    }

    /// Takes all that is free, or owed, out of the counters.
    fn take_free(&self) -> i64 {
        loop {
            let taken = self.taken();
            let free = self.free_at(taken);
            if free == 0 || self.try_take(taken, free) {
                return free;
            }
        }
    }

    /// Returns what is free afterwards.
    fn add_free(&self, credits: i64) -> i64 {
        // SeqCst: see the top of the file.
        self.free_at(self.taken.fetch_sub(credits as u64, SeqCst)) + credits
    }

    /// What the counters hold.
    fn free(&self) -> i64 {
        self.free_at(self.taken())
    }

    #[inline]
    fn free_at(&self, taken: u64) -> i64 {
        self.released().wrapping_sub(taken) as i64
    }

    /// Succeeds if `taken` still has this value.
    #[inline]
    fn try_take(&self, taken: u64, credits: i64) -> bool {
        let more = taken.wrapping_add(credits as u64);
        // AcqRel: pairs with `taken`.
        let outcome = self.taken.compare_exchange(taken, more, AcqRel, Relaxed);
        outcome.is_ok()
    }

    #[inline]
    fn taken(&self) -> u64 {
        // SeqCst: pairs with `add_free`, and with `try_take` for the `released` that its caller saw.
        self.taken.load(SeqCst)
    }

    #[inline]
    fn released(&self) -> u64 {
        // SeqCst: pairs with `release`, so that a receive precedes the send that it lets in.
        self.released.load(SeqCst) / CREDIT
    }

    // ---- One sender's wait ----

    /// Succeeds once the credits are granted. An idle caller has just failed to take them at once.
    ///
    /// `Closed` means that they never will be, and that the wait must be cancelled. A sender that finds
    /// the line locked calls `back_off` before it waits for the lock.
    #[inline]
    pub(crate) fn poll(&self, wait: &mut Wait, waker: &Waker, back_off: impl Fn()) -> Attempt<()> {
        match wait.stage {
            Stage::Granted => {}
            Stage::InLine(id, _) if self.is_served(id, wait) => {}
            Stage::InLine(_, stored) if stored == WakerId::of(waker) && !self.can_refuse(wait) => {
                return Err(Failure::WouldBlock);
            }
            Stage::InLine(id, _) => self.poll_place(wait, id, StoredWaker::new(waker))?,
            Stage::Unfair(id) if self.try_acquire_whole(1).is_ok() => {
                self.hold(wait);
                self.leave_unfair(id, false);
            }
            Stage::Yielded if self.try_acquire_whole(1).is_ok() => self.hold(wait),
            _ if wait.is_fair(self.fairness) => {
                self.join(wait, StoredWaker::new(waker), back_off)?
            }
            _ => self.wait_unfairly(wait, StoredWaker::new(waker))?,
        }
        wait.stage = Stage::Granted;
        Ok(())
    }

    /// Succeeds if the waiter is served at once.
    fn join(&self, wait: &mut Wait, waker: StoredWaker, back_off: impl Fn()) -> Attempt<()> {
        let mutex = &self.line().waiters;
        let tried = mutex.try_lock().map_err(|_| back_off()).ok();
        let tried = tried.filter(|waiters| waiters.fair.has_room());
        let mut waiters = tried.unwrap_or_else(|| lock_with_room(mutex, |all| all.fair.buffer()));
        // Nobody may be served after a close has emptied the line, or `served_below` would cover those.
        self.ensure_open()?;
        if wait.stage != Stage::Idle {
            waiters.rejoins += 1;
        }
        let (is_first, waker_id) = (waiters.fair.is_empty(), waker.id());
        let id = waiters.fair.join(None, wait.wanted, waker);
        wait.stage = Stage::InLine(id, waker_id);
        if is_first {
            self.update_flags(&mut waiters);
            self.recount_and_serve(waiters, 0);
        } else {
            drop(waiters);
        }
        // A close or a resize that came before WAITING was set has not seen this waiter.
        self.ensure_open()?;
        if self.can_refuse(wait) && self.exceeds_capacity(wait.wanted) {
            return Err(Failure::Closed);
        }
        ready_if(self.is_served(id, wait))
    }

    /// Leaves a new waker, or succeeds if the waiter has been served.
    fn poll_place(&self, wait: &mut Wait, id: u64, mut waker: StoredWaker) -> Attempt<()> {
        let (line, waker_id) = (self.line(), waker.id());
        let mut waiters = lock(&line.waiters);
        if waiters.fair.swap_waker(id, &mut waker) {
            wait.stage = Stage::InLine(id, waker_id);
            return Err(Failure::WouldBlock);
        }
        open_if(id < line.served_below.load(Relaxed) && !waiters.refused.contains(&id))
    }

    /// Waits for another invitation or, after too many, in the line.
    fn wait_unfairly(&self, wait: &mut Wait, mut waker: StoredWaker) -> Attempt<()> {
        let mut waiters = lock_with_room(&self.line().waiters, |waiters| waiters.unfair.buffer());
        if let Stage::Unfair(id) = wait.stage {
            if waiters.unfair.swap_waker(id, &mut waker) {
                return Err(Failure::WouldBlock);
            }
            wait.passed_over += 1;
            if wait.is_fair(self.fairness) {
                drop(waiters);
                return self.join(wait, waker, || ());
            }
            waiters.rejoins += 1;
        }
        wait.stage = Stage::Unfair(waiters.unfair.join(None, (), waker));
        self.update_flags(&mut waiters);
        // A credit that was freed since this sender's last try may have found nobody to invite.
        self.serve(waiters, 0, self.free().clamp(0, 1));
        self.ensure_open().and(Err(Failure::WouldBlock))
    }

    /// Whether the waiter is known to have been served, without the lock.
    #[inline]
    fn is_served(&self, id: u64, wait: &Wait) -> bool {
        // Acquire: pairs with `serve`.
        !self.can_refuse(wait) && id < self.line().served_below.load(Acquire)
    }

    fn can_refuse(&self, wait: &Wait) -> bool {
        wait.wanted > 1 && self.unit == Unit::Message
    }

    /// Makes credits that the caller has taken for itself a grant, to be accepted or cancelled later.
    pub(crate) fn hold(&self, wait: &mut Wait) {
        if mem::replace(&mut wait.stage, Stage::Granted) != Stage::Granted {
            self.settle(-(wait.wanted as i64));
        }
    }

    /// Ends a wait whose credits have been granted. They are now the caller's.
    #[inline]
    pub(crate) fn accept(&self, wait: &mut Wait) {
        if wait.stage == Stage::Granted {
            wait.stage = Stage::Idle;
            self.settle(wait.wanted as i64);
        }
    }

    /// Ends a wait. Whatever it had been given goes to those behind it.
    pub(crate) fn cancel(&self, wait: &mut Wait) {
        match mem::take(&mut wait.stage) {
            Stage::Idle | Stage::Yielded => {}
            Stage::Unfair(id) => self.leave_unfair(id, true),
            Stage::InLine(id, _) => self.leave_line(id, wait.wanted),
            Stage::Granted => {
                self.settle(wait.wanted as i64);
                self.adjust(wait.wanted as i64);
            }
        }
    }

    /// A waiter that is cancelled after its invitation passes that on.
    fn leave_unfair(&self, id: u64, is_cancelled: bool) {
        let mut waiters = lock(&self.line().waiters);
        let waker = waiters.unfair.remove(id);
        let is_passed_on = is_cancelled && waker.is_none() && self.free() > 0;
        self.serve(waiters, 0, is_passed_on.into());
    }

    fn leave_line(&self, id: u64, wanted: usize) {
        let mut waiters = lock(&self.line().waiters);
        let _waker = waiters.fair.remove(id);
        let refusal = waiters.refused.iter().position(|&refused| refused == id);
        let was_refused = refusal.and_then(|index| waiters.refused.remove(index));
        let held = match waiters.gathered {
            _ if was_refused.is_some() => 0,
            Some((first, credits)) if first == id => credits,
            _ if id < self.line().served_below.load(Relaxed) => wanted,
            _ => 0,
        };
        self.settle(held as i64);
        self.serve(waiters, held as i64, 0);
    }

    /// Changes what a waiter in the line wants, between 0 and 1. False means that it is not there.
    pub(crate) fn set_wanted(&self, id: u64, wanted: usize) -> bool {
        lock(&self.line().waiters).fair.set_request(id, wanted)
    }

    fn settle(&self, credits: i64) {
        // SeqCst: an event for a sole receiver at its gate; pairs with `open_grants`.
        self.settled.fetch_add(credits as u64, SeqCst);
    }

    // ---- Serving the line ----

    #[inline]
    fn line(&self) -> &Line {
        self.line.get().unwrap_or_else(|| {
            // Allocated first, so that a thread that stalls in the allocator holds up no other.
            let line = Box::default();
            self.line.get_or_init(|| line)
        })
    }

    /// Gives the waiters `credits`, and any that unsignalled receives have left in the counters.
    #[inline(never)]
    fn hand_to_waiters(&self, credits: i64) {
        let waiters = lock(&self.line().waiters);
        match self.is_deferred.load(Relaxed) {
            true => self.recount_and_serve(waiters, credits),
            false => self.serve(waiters, credits, 0),
        }
    }

    /// Wakes the waiters that the free credits can serve.
    pub(crate) fn signal(&self) {
        if self.has_waiters() {
            self.recount_and_serve(lock(&self.line().waiters), 0);
        }
    }

    /// As `signal`, if an unsignalled receive has left that to be done.
    pub(crate) fn signal_if_deferred(&self) {
        if self.is_deferred.load(Relaxed) {
            self.signal();
        }
    }

    /// As `serve`, with whatever the counters hold besides.
    fn recount_and_serve(&self, waiters: Locked<'_>, credits: i64) {
        // AcqRel: pairs with `release`, so that we see the credits of every call that set the flag.
        let was_deferred = self.is_deferred.load(Relaxed) && self.is_deferred.swap(false, AcqRel);
        if waiters.fair.is_empty() {
            // A waiter is invited even if running senders have taken it all, so that it cannot starve.
            self.serve(waiters, credits, self.free().max(was_deferred.into()));
        } else {
            self.serve(waiters, credits + self.take_free(), 0);
        }
    }

    /// Adds `credits`, and wakes the line from the front for as long as there are enough. Once it is
    /// empty, what is left goes to [`Self::invite`]. This follows every change to the waiters.
    #[inline]
    fn serve<'a>(&'a self, mut waiters: Locked<'a>, mut credits: i64, mut invitations: i64) {
        let line = self.line();
        loop {
            let mut balance = waiters.balance + mem::take(&mut credits);
            let is_due = self.is_first_due(&waiters, &mut balance);
            let first = is_due.then(|| waiters.fair.pop_first()).flatten();
            let waker = first.and_then(|first| {
                balance -= first.request as i64;
                let before = line.granted.load(Relaxed);
                let granted = before.wrapping_add(first.request as u64);
                line.granted.store(granted, Relaxed);
                // Release: pairs with `is_served`.
                line.served_below.store(first.id + 1, Release);
                first.waker
            });
            let mut is_more_due = self.is_first_due(&waiters, &mut balance);
            // It seldom changes, and a write would move a second cache line.
            if waiters.balance != balance {
                waiters.balance = balance;
            }
            if waiters.fair.is_empty() {
                invitations = self.invite(waiters, invitations);
                is_more_due = invitations > 0;
            } else {
                drop(waiters);
            }
            waker.map(StoredWaker::wake);
            if !is_more_due {
                return;
            }
            waiters = lock(&line.waiters);
        }
    }

    /// Whether `balance` can serve the first in line. For a weight above the capacity, this first moves
    /// what the counters hold into `balance`.
    #[inline]
    fn is_first_due(&self, waiters: &Waiters, balance: &mut i64) -> bool {
        waiters.fair.first().is_some_and(|wanted| {
            wanted.max(1) as i64 <= *balance
                || self.unit == Unit::Weight && self.may_go_alone(wanted, balance)
        })
    }

    /// With the line empty, moves its credits back to the counters. Each that is not owed
    /// invites an unfair waiter, and `invitations` more are. Sends one, and returns how many are left.
    #[inline(never)]
    fn invite(&self, mut waiters: Locked<'_>, invitations: i64) -> i64 {
        let balance = mem::take(&mut waiters.balance);
        let free = self.add_free(balance);
        // The caller's invitations always stand. Those for the balance stop at what is still free.
        let invitations = (invitations + balance.max(0)).min(free.max(invitations));
        let invitations = invitations.min(waiters.unfair.len() as i64);
        let first = (invitations > 0).then(|| waiters.unfair.pop_first());
        let invited = first.flatten().and_then(|first| first.waker);
        self.update_flags(&mut waiters);
        let _unused_fair = take_unused_memory(waiters.fair.buffer());
        let _unused_unfair = take_unused_memory(waiters.unfair.buffer());
        drop(waiters);
        invited.map(StoredWaker::wake);
        (invitations - 1).max(0)
    }

    /// Brings what senders and receivers see without the lock into step with the waiters.
    fn update_flags(&self, waiters: &mut Waiters) {
        let has_line = !waiters.fair.is_empty();
        if self.has_line.load(Relaxed) != has_line {
            self.has_line.store(has_line, Relaxed);
        }
        let is_any_waiting = has_line || !waiters.unfair.is_empty();
        if self.has_waiters() != is_any_waiting {
            // SeqCst: see the top of the file. It also pairs with `report`. Nothing else changes this
            // flag, so it can be flipped.
            self.released.fetch_xor(WAITING, SeqCst);
            if self.is_watched.load(SeqCst) {
                waiters.backpressure.update(is_any_waiting);
            }
        }
    }

    // ---- The limits ----

    pub(crate) fn exceeds_capacity(&self, wanted: usize) -> bool {
        // SeqCst: pairs with `resize`, which misses a new waiter only if that waiter sees its capacity.
        // The same goes for a receiver that waits until the channel is full.
        wanted > self.capacity.load(SeqCst)
    }

    /// Takes a weight above the capacity, if no credit is in use.
    fn try_go_alone(&self, wanted: usize) -> Attempt<()> {
        let _resizing = lock(&self.resizing);
        let (taken, capacity) = (self.taken(), self.capacity.load(Relaxed));
        // The capacity may have grown since the caller's look.
        let has_room = self.free_at(taken) >= capacity.min(wanted) as i64;
        ready_if(has_room && !self.has_line.load(Relaxed) && self.try_take(taken, wanted as i64))
    }

    /// Whether the first in line wants more than the capacity, and no credit is in use.
    fn may_go_alone(&self, wanted: usize, balance: &mut i64) -> bool {
        self.exceeds_capacity(wanted) && {
            let _resizing = lock(&self.resizing);
            *balance += self.take_free();
            *balance == self.capacity.load(Relaxed) as i64
        }
    }

    /// Changes the capacity, and refuses the waiters that can now never be served.
    #[track_caller]
    pub(crate) fn resize(&self, capacity: usize) {
        match self.capacity() {
            None => panic!("an unbounded channel has no capacity to set"),
            Some(0) => panic!("a rendezvous channel has no capacity to set"),
            Some(_) => assert_valid_capacity(capacity),
        }
        let resizing = lock(&self.resizing);
        self.largest_capacity.fetch_max(capacity, Relaxed);
        let change = capacity as i64 - self.capacity.load(Relaxed) as i64;
        // Weight is freed first, so that an empty channel never has less free than its capacity. Room for
        // messages is freed last, so that `force_send` never gets room and then displaces by the old limit.
        let early = change.max(0) * i64::from(self.unit == Unit::Weight);
        self.add_free(early);
        // SeqCst: pairs with `exceeds_capacity`.
        self.capacity.store(capacity, SeqCst);
        self.add_free(change - early);
        drop(resizing);
        self.signal();
        let may_refuse = change < 0 && self.unit == Unit::Message;
        // One waiter at a time, because each is woken with the lock released.
        while may_refuse && self.has_waiters() {
            let mut waiters = lock_with_room(&self.line().waiters, |all| &mut all.refused);
            let is_too_large = |waiter: &&Waiter<usize>| self.exceeds_capacity(waiter.request);
            let Some(&Waiter { id, .. }) = waiters.fair.iter().find(is_too_large) else {
                return;
            };
            waiters.refused.push_back(id);
            let waker = waiters.fair.remove(id);
            self.serve(waiters, 0, 0);
            waker.map(StoredWaker::wake);
        }
    }

    /// Wakes every waiter, and lets no more wait.
    pub(crate) fn close(&self) {
        // SeqCst: pairs with `ensure_open`, which a waiter calls after it has set WAITING.
        if self.released.fetch_or(CLOSED, SeqCst) & WAITING == 0 {
            return;
        }
        let line = self.line();
        let mut waiters = lock(&line.waiters);
        // As in tokio, the first waiter keeps what it has gathered until it goes.
        let first = waiters.fair.iter().next();
        if let (Some(&Waiter { id, request, .. }), 1..) = (first, waiters.balance) {
            let credits = (waiters.balance as usize).min(request);
            waiters.balance -= credits as i64;
            waiters.gathered = Some((id, credits));
            line.granted.fetch_add(credits as u64, Relaxed);
        }
        let wakers = waiters.fair.take_all().chain(waiters.unfair.take_all());
        self.serve(waiters, 0, 0);
        wakers.for_each(|waker| drop(waker.wake()));
    }

    fn ensure_open(&self) -> Attempt<()> {
        // SeqCst: pairs with `close`.
        open_if(self.released.load(SeqCst) & CLOSED == 0)
    }

    // ---- Questions ----

    /// `None` if there is no bound.
    pub(crate) fn capacity(&self) -> Option<usize> {
        (self.unit != Unit::Unbounded).then(|| self.capacity.load(Relaxed))
    }

    /// The largest capacity that there has ever been, or `usize::MAX` if there is no bound.
    pub(crate) fn largest_capacity(&self) -> usize {
        self.largest_capacity.load(Relaxed)
    }

    /// The credits that `try_acquire` could take now, or `usize::MAX` if there is no bound.
    pub(crate) fn available(&self) -> usize {
        let Some(capacity) = self.capacity() else {
            return usize::MAX;
        };
        let mut free = self.free();
        if free > 0 && self.has_line.load(Relaxed) {
            free = self.beyond_line(free);
        }
        // Receivers may release more than was taken between the two loads.
        free.clamp(0, capacity as i64) as usize
    }

    /// The credits that messages and senders hold, or `None` if there is no bound.
    pub(crate) fn credits_in_use(&self) -> Option<usize> {
        let waiters = self.line.get().map(|line| lock(&line.waiters));
        let free = self.free() + waiters.as_ref().map_or(0, |waiters| waiters.balance);
        Some(usize::try_from(self.capacity()? as i64 - free).unwrap_or(0))
    }

    /// The credits that waiters hold, and have neither accepted nor returned.
    pub(crate) fn open_grants(&self) -> usize {
        // SeqCst: a sole receiver's second look at its gate; pairs with `settle`. It is loaded first,
        // so that every settled grant is counted.
        let settled = self.settled.load(SeqCst);
        let granted = self.line.get().map_or(0, |line| line.granted.load(Relaxed));
        granted.wrapping_sub(settled) as usize
    }

    #[inline]
    pub(crate) fn has_waiters(&self) -> bool {
        // SeqCst: see the top of the file.
        self.released.load(SeqCst) & WAITING != 0
    }

    /// Whether any sender is waiting, or has been served and has yet to run.
    pub(crate) fn has_senders(&self) -> bool {
        self.has_waiters() || self.open_grants() > 0
    }

    /// The first call starts the clock.
    pub(crate) fn report(&self, stats: &mut Stats) {
        // SeqCst: a first waiter that misses this has set WAITING, and so made the line, before we look.
        self.is_watched.store(true, SeqCst);
        if self.has_waiters() || self.line.get().is_some() {
            let mut waiters = lock(&self.line().waiters);
            stats.senders_waiting = waiters.fair.len() + waiters.unfair.len();
            stats.sends_waited = waiters.fair.joined + waiters.unfair.joined - waiters.rejoins;
            stats.backpressure = waiters.backpressure.total(stats.senders_waiting > 0);
        }
    }
}

/// # Panics
///
/// If `capacity` is 0 or above [`MAX_CAPACITY`].
#[inline]
#[track_caller]
pub(crate) fn assert_valid_capacity(capacity: usize) {
    match capacity {
        0 => panic!("capacity cannot be zero: `cordless::rendezvous` makes a channel without one"),
        1..=MAX_CAPACITY => {}
        _ => panic!("capacity {capacity} exceeds the maximum of {MAX_CAPACITY}"),
    }
}
