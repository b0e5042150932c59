//! The ring itself: two counts, each written by one side and cached by the other.
//!
//! ```text
//! head = messages read        tail = messages written << 1 | SEALED
//! ```
//!
//! The counts never wrap, so `tail - head` is the length and every slot is usable. Each side
//! keeps its own place in the slots, so the capacity need not be a power of two.
#![allow(unsafe_code)]

use std::alloc::{self, Layout};

use std::mem::MaybeUninit;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{Relaxed, Release, SeqCst};

use crate::error::TryRecvError;
use crate::outgoing::Refusal;
use crate::queue::{Batch, Lag, claim_cache_lines};
use crate::sync::{Arc, AtomicU64, MODELLED, Padded, UnsafeCell, fence};
use crate::unwind::drop_all;

/// Set by a reader that closes. It makes the CAS of a racing signalled write fail.
const SEALED: u64 = 1;
const WRITTEN: u64 = 2;

/// A smaller ring fills or empties during the shortest lag, and stops the other side.
const SMALLEST_LAGGING: usize = 256;
/// How many bytes of slots the writer takes at a time.
const RUN_BYTES: usize = 16 << 10;

type Slot<T> = UnsafeCell<MaybeUninit<T>>;

/// The ring, and an `Extra` that lives in the same allocation.
///
/// Each side loads the other's count with SeqCst, and a signalled call writes its own with
/// SeqCst, as the gates require. That also hands the slots back and forth, for which an
/// unsignalled call's Release is enough.
pub(super) struct Ring<T, Extra> {
    head: Padded<AtomicU64>,
    tail: Padded<AtomicU64>,
    slots: Slots<T>,
    /// Nonzero once closed. Apart from `tail`, whose plain stores would erase a bit.
    closed: AtomicU64,
    pub(super) extra: Extra,
}

/// Where the slots are. Each side has a copy, to spare it a load.
struct Slots<T> {
    first: NonNull<Slot<T>>,
    capacity: usize,
}

// SAFETY: a slot is used by one side at a time, so messages only move between threads.
unsafe impl<T: Send> Send for Slots<T> {}
// SAFETY: as above; a shared `Ring`, `Writer` or `Reader` gives no access to a message.
unsafe impl<T: Send> Sync for Slots<T> {}
// No user code runs in the middle of an operation.
impl<T> UnwindSafe for Slots<T> {}
impl<T> RefUnwindSafe for Slots<T> {}

impl<T> Slots<T> {
    fn layout(capacity: usize) -> Option<Layout> {
        Layout::array::<Slot<T>>(capacity).ok()
    }

    fn allocate(capacity: usize) -> Option<Self> {
        let layout = Self::layout(capacity)?;
        let first: NonNull<Slot<T>> = match layout.size() {
            0 => NonNull::dangling(),
            // SAFETY: the size is not 0.
            _ => NonNull::new(unsafe { alloc::alloc(layout) })?.cast(),
        };
        // A checker's cells carry bookkeeping. Real ones are rightly uninitialised.
        (0..if MODELLED { capacity } else { 0 }).for_each(|index| {
            // SAFETY: the index is inside the new block.
            unsafe {
                first
                    .add(index)
                    .write(UnsafeCell::new(MaybeUninit::uninit()))
            };
        });
        Some(Self { first, capacity })
    }

    fn alias(&self) -> Self {
        Self {
            first: self.first,
            capacity: self.capacity,
        }
    }

    /// # Safety
    ///
    /// The ring is alive, the index is below the capacity, and the slot is this side's.
    #[inline(always)]
    unsafe fn with<R>(&self, index: usize, access: impl FnOnce(*mut T) -> R) -> R {
        // SAFETY: the caller's promise.
        unsafe { self.first.add(index).as_ref() }.with_mut(|slot| access(slot.cast()))
    }

    #[inline(always)]
    fn after(&self, index: usize) -> usize {
        if index + 1 == self.capacity {
            0
        } else {
            index + 1
        }
    }
}

impl<T, Extra> Ring<T, Extra> {
    /// `None` if the slots cannot be allocated.
    pub(super) fn open(
        capacity: usize,
        extra: Extra,
    ) -> Option<(Writer<T, Extra>, Reader<T, Extra>)> {
        let ring = Arc::new(Self {
            head: Padded::new(AtomicU64::new(0)),
            tail: Padded::new(AtomicU64::new(0)),
            slots: Slots::allocate(capacity)?,
            closed: AtomicU64::new(0),
            extra,
        });
        let side = |limit| Side {
            ring: Arc::clone(&ring),
            slots: ring.slots.alias(),
            count: 0,
            lap: 0,
            limit,
            lag: Lag::new(capacity),
        };
        Some((
            Writer {
                side: side(capacity as u64),
                signalled_count: 0,
            },
            Reader {
                side: side(0),
                ended: false,
            },
        ))
    }

    pub(super) fn capacity(&self) -> usize {
        self.slots.capacity
    }

    #[inline(always)]
    fn written(&self) -> u64 {
        self.tail.load(SeqCst) / WRITTEN
    }

    pub(super) fn len(&self) -> usize {
        // The caller is one of the two sides, so one of the counts stands still.
        self.written().saturating_sub(self.head.load(SeqCst)) as usize
    }

    #[inline(always)]
    pub(super) fn is_closed(&self) -> bool {
        // SeqCst: pairs with `shut`, as news for the gates and for the writes before it.
        self.closed.load(SeqCst) != 0
    }

    fn shut(&self) -> bool {
        // SeqCst: pairs with `is_closed`.
        self.closed.fetch_or(1, SeqCst) == 0
    }
}

impl<T, Extra> Drop for Ring<T, Extra> {
    fn drop(&mut self) {
        /// Frees the slots even if a message's destructor panics.
        struct Free<'a, T>(&'a Slots<T>);

        impl<T> Drop for Free<'_, T> {
            fn drop(&mut self) {
                if let Some(layout) =
                    Slots::<T>::layout(self.0.capacity).filter(|layout| layout.size() > 0)
                {
                    // SAFETY: `allocate` made the block with this layout, and both sides are gone.
                    unsafe { alloc::dealloc(self.0.first.as_ptr().cast(), layout) };
                }
            }
        }

        let slots = Free(&self.slots);
        let mut unread = self.head.load(Relaxed)..self.written();
        drop_all(|| {
            let index = unread.next().ok_or(())? % slots.0.capacity as u64;
            // SAFETY: the slots of `head..tail` hold messages, and each is visited once.
            unsafe {
                slots
                    .0
                    .with(index as usize, |slot| ptr::drop_in_place(slot))
            };
            Ok::<(), ()>(())
        });
    }
}

/// What one side knows without asking the other.
struct Side<T, Extra> {
    ring: Arc<Ring<T, Extra>>,
    slots: Slots<T>,
    count: u64,
    /// The count at which this side last stood at the first slot. Unlike an index, it costs no
    /// store for each message, and stores queue up behind the one to the shared count.
    lap: u64,
    /// The slots up to this count are this side's.
    limit: u64,
    lag: Lag,
}

impl<T, Extra> Side<T, Extra> {
    /// Learns how far this side may go, by `read_limit`.
    #[inline(always)]
    fn refresh(&mut self, read_limit: impl Fn(&Ring<T, Extra>) -> u64) {
        self.limit = read_limit(&self.ring);
        if self.slots.capacity >= SMALLEST_LAGGING && (self.lag.is_on() || self.limit == self.count)
        {
            self.fall_behind(read_limit);
        }
    }

    /// Lets a batch build up, once a second look has shown that the other side is running.
    #[cold]
    fn fall_behind(&mut self, read_limit: impl Fn(&Ring<T, Extra>) -> u64) {
        let lead = || read_limit(&self.ring) - self.count;
        let mut before = self.limit - self.count;
        if !self.lag.is_on() {
            before = lead();
            if before == 0 {
                return;
            }
            self.lag.start();
        }
        self.limit = self.count + self.lag.follow(before, lead);
    }

    /// Writer: takes the cache lines of the next run of free slots, and stops at its end.
    #[inline(never)]
    fn claim_run(&mut self) {
        let most = (RUN_BYTES / size_of::<Slot<T>>().max(1))
            .max(1)
            .min(self.slots.capacity - self.index());
        let run = (self.limit - self.count).min(most as u64);
        self.limit = self.count + run;
        // SAFETY: the run lies within the slots, and the writer's limit covers it.
        unsafe { claim_cache_lines(self.slots.first.add(self.index()).as_ptr(), run as usize) };
    }

    #[inline(always)]
    fn index(&self) -> usize {
        (self.count - self.lap) as usize
    }

    /// Moves on by at most the capacity.
    #[inline(always)]
    fn advance(&mut self, slots: usize) {
        self.count += slots as u64;
        if self.count - self.lap >= self.slots.capacity as u64 {
            self.start_lap();
        }
    }

    #[cold]
    #[inline]
    fn start_lap(&mut self) {
        self.lap += self.slots.capacity as u64;
    }
}

/// The only writer of its ring. Every call finishes in a bounded number of steps.
pub(super) struct Writer<T, Extra> {
    side: Side<T, Extra>,
    /// The count after the latest signalled write.
    signalled_count: u64,
}

impl<T, Extra> Writer<T, Extra> {
    #[inline(always)]
    pub(super) fn ring(&self) -> &Arc<Ring<T, Extra>> {
        &self.side.ring
    }

    pub(super) fn close(&mut self) -> bool {
        self.side.ring.shut()
    }

    /// The free slots, counted afresh if fewer than `wanted` were known. None is then `Full`.
    #[inline(always)]
    fn room(&mut self, wanted: u64, signalled: bool) -> Result<u64, Refusal> {
        let side = &mut self.side;
        if signalled && self.signalled_count != side.count {
            // SeqCst: pairs with `Reader::close`. Either we see the flag, or its seal comes after
            // our plain stores, which would otherwise erase it.
            fence(SeqCst);
        }
        if side.ring.is_closed() {
            return Err(Refusal::Closed);
        }
        if side.limit - side.count < wanted {
            side.refresh(|ring| {
                ring.head
                    .load(SeqCst)
                    .saturating_add(ring.capacity() as u64)
            });
            if side.limit == side.count {
                return Err(Refusal::Full);
            }
            if wanted == 1 {
                side.claim_run();
            }
        }
        Ok(side.limit - side.count)
    }

    /// Hands `count` more slots to the reader, unless it has sealed the ring.
    #[inline(always)]
    fn publish(&mut self, count: u64, signalled: bool) -> Result<(), Refusal> {
        let (tail, from) = (&self.side.ring.tail, self.side.count * WRITTEN);
        if !signalled {
            // Release: pairs with `written`.
            tail.store(from + count * WRITTEN, Release);
        } else if tail
            .compare_exchange(from, from + count * WRITTEN, SeqCst, SeqCst)
            .is_err()
        {
            return Err(Refusal::Closed);
        } else {
            self.signalled_count = self.side.count + count;
        }
        Ok(())
    }

    /// Takes the message if it is sent.
    #[inline(always)]
    pub(super) fn write(
        &mut self,
        message: &mut Option<T>,
        signalled: bool,
    ) -> Result<(), Refusal> {
        self.room(1, signalled)?;
        // SAFETY: `room` says that the next slot is ours.
        unsafe { self.write_next(message, signalled) }
    }

    /// A signalled write, if the room for it is already known. False says nothing about the ring.
    #[inline(always)]
    pub(super) fn write_quickly(&mut self, message: &mut Option<T>) -> bool {
        let side = &self.side;
        side.count != side.limit
            && side.count == self.signalled_count
            && !side.ring.is_closed()
            // SAFETY: the slots up to the limit are ours.
            && unsafe { self.write_next(message, true) }.is_ok()
    }

    /// # Safety
    ///
    /// The next slot is the writer's.
    #[inline(always)]
    unsafe fn write_next(
        &mut self,
        message: &mut Option<T>,
        signalled: bool,
    ) -> Result<(), Refusal> {
        let Some(source) = message else { return Ok(()) };
        // SAFETY: the caller's promise. The copy owns nothing until published.
        unsafe {
            self.side.slots.with(self.side.index(), |slot| {
                ptr::copy_nonoverlapping(source, slot, 1)
            })
        };
        self.publish(1, signalled)?;
        // SAFETY: the ring owns the message now, so the original must not be dropped.
        unsafe { ptr::write(message, None) };
        self.side.advance(1);
        Ok(())
    }

    /// Sends from the front of `messages` what fits, as one signalled write.
    pub(super) fn write_many(&mut self, messages: &mut Batch<'_, T>) -> Result<usize, Refusal> {
        let count = self
            .room(messages.len() as u64, true)?
            .min(messages.len() as u64) as usize;
        let mut index = self.side.index();
        for message in &messages.rest()[..count] {
            // SAFETY: `room` says that these slots are ours. The copies own nothing until published.
            unsafe {
                self.side
                    .slots
                    .with(index, |slot| ptr::copy_nonoverlapping(message, slot, 1))
            };
            index = self.side.slots.after(index);
        }
        self.publish(count as u64, true)?;
        messages.forget_front(count);
        self.side.advance(count);
        Ok(count)
    }
}

/// The only reader of its ring. Every call finishes in a bounded number of steps.
pub(super) struct Reader<T, Extra> {
    side: Side<T, Extra>,
    /// `Closed` has been reported, and so is final.
    ended: bool,
}

impl<T, Extra> Reader<T, Extra> {
    #[inline(always)]
    pub(super) fn ring(&self) -> &Arc<Ring<T, Extra>> {
        &self.side.ring
    }

    pub(super) fn close(&mut self) -> bool {
        let first = self.side.ring.shut();
        // SeqCst: pairs with the CAS in `publish`. Either that fails, or we see its message.
        self.side.ring.tail.fetch_or(SEALED, SeqCst);
        first
    }

    /// The unread messages, counted afresh if fewer than `wanted` were known. None is then an error.
    #[inline(always)]
    fn unread(&mut self, wanted: u64) -> Result<u64, TryRecvError> {
        let side = &mut self.side;
        if side.limit - side.count < wanted {
            if self.ended {
                return Err(TryRecvError::Closed);
            }
            // The flag first: a writer publishes all that it sends before it closes.
            let closed = side.ring.is_closed();
            side.refresh(Ring::written);
            if side.limit == side.count {
                self.ended = closed;
                return Err(if closed {
                    TryRecvError::Closed
                } else {
                    TryRecvError::Empty
                });
            }
        }
        Ok(side.limit - side.count)
    }

    /// # Safety
    ///
    /// `unread` has vouched for the next slot.
    #[inline(always)]
    unsafe fn take_next(&mut self) -> T {
        let index = self.side.index();
        self.side.advance(1);
        // SAFETY: the slot holds a message, and stays ours until `release`.
        unsafe { self.side.slots.with(index, |slot| slot.read()) }
    }

    /// Hands the slots that have been read back to the writer.
    #[inline(always)]
    fn release(&self, signalled: bool) {
        // Both pair with the load in `room`.
        self.side
            .ring
            .head
            .store(self.side.count, if signalled { SeqCst } else { Release });
    }

    #[inline(always)]
    pub(super) fn read(&mut self, signalled: bool) -> Result<T, TryRecvError> {
        self.unread(1)?;
        // SAFETY: `unread` has just vouched for it.
        let message = unsafe { self.take_next() };
        self.release(signalled);
        Ok(message)
    }

    /// Moves up to `limit` messages to `buffer`, as one signalled read.
    pub(super) fn read_many(
        &mut self,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, TryRecvError> {
        let count = self.unread(limit as u64)?.min(limit as u64) as usize;
        // Reserved first, so that nothing can panic between a read and its release.
        buffer.reserve(count);
        // SAFETY: `unread` has vouched for `count` slots.
        buffer.extend((0..count).map(|_| unsafe { self.take_next() }));
        self.release(true);
        Ok(count)
    }
}
