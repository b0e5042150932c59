//! What the ring's two handles have in common.

use crate::signal::{Gate, Lingering, Standby};
use crate::sync::Padded;

/// Where the two sides wait. News wakes everything at a gate, because a `poll_recv` or a forgotten
/// future may be registered beside the call that is waiting.
///
/// The order keeps the two gates that every call reads apart from whatever else is written.
#[repr(C)]
pub(super) struct Gates {
    /// For the sender.
    pub(super) standby: Padded<Standby>,
    pub(super) sending: Gate,
    pub(super) receiving: Padded<Gate>,
    pub(super) closing: Gate,
    pub(super) lingering: Lingering,
}

impl Gates {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            sending: Gate::new(),
            receiving: Padded::new(Gate::new()),
            closing: Gate::new(),
            lingering: Lingering::for_ring(capacity),
            standby: Padded::new(Standby::new()),
        }
    }

    /// Follows a signalled read.
    #[inline(always)]
    pub(super) fn announce_room(&self) {
        if self.standby.is_here() {
            self.standby.wake();
        }
        self.sending.notify_all();
    }

    pub(super) fn announce_close(&self) {
        self.sending.notify_all();
        self.receiving.notify_all();
        self.closing.notify_all();
    }
}

/// `$side` is the handle's `Writer` or `Reader`; `$this` names the handle in the examples.
macro_rules! both_ends {
    ($handle:ident, $side:ident, $this:literal) => {
        impl<T> $handle<T> {
            /// Closes the ring, and returns whether this call was the one to do it. Later sends
            /// fail, and what was sent can still be received.
            ///
            /// ```
            /// let (mut tx, mut rx) = cordless::spsc::channel(2);
            /// tx.try_send(1).unwrap();
            #[doc = concat!("assert!(", $this, ".close());")]
            /// assert!(tx.try_send(2).is_err());
            /// assert_eq!(rx.try_recv(), Ok(1));
            /// ```
            pub fn close(&mut self) -> bool {
                let first = self.$side.close();
                self.gates.announce_close();
                first
            }

            /// Waits until the ring is closed, though messages may still be queued.
            ///
            /// # Cancel safety
            ///
            /// Dropping the future has no effect.
            ///
            /// ```
            /// let (mut tx, rx) = cordless::spsc::channel::<u8>(1);
            /// tx.close();
            #[doc = concat!("futures::executor::block_on(", $this, ".closed());")]
            /// ```
            pub async fn closed(&self) {
                $crate::signal::until(&self.gates.closing, || self.is_closed()).await;
            }

            /// Whether the ring is closed: by `close`, or because a handle was dropped.
            ///
            /// ```
            /// let (tx, mut rx) = cordless::spsc::channel::<u8>(1);
            /// rx.close();
            #[doc = concat!("assert!(", $this, ".is_closed());")]
            /// ```
            pub fn is_closed(&self) -> bool {
                self.$side.ring().is_closed()
            }

            /// The number of queued messages.
            ///
            /// ```
            /// let (mut tx, rx) = cordless::spsc::channel(2);
            /// tx.try_send('a').unwrap();
            #[doc = concat!("assert_eq!(", $this, ".len(), 1);")]
            /// ```
            pub fn len(&self) -> usize {
                self.$side.ring().len()
            }

            /// Whether no message is queued.
            ///
            /// ```
            /// let (tx, rx) = cordless::spsc::channel::<u8>(1);
            #[doc = concat!("assert!(", $this, ".is_empty());")]
            /// ```
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            /// Whether every slot holds a message.
            ///
            /// ```
            /// let (mut tx, rx) = cordless::spsc::channel(1);
            /// tx.try_send('a').unwrap();
            #[doc = concat!("assert!(", $this, ".is_full());")]
            /// ```
            pub fn is_full(&self) -> bool {
                Some(self.len()) == self.capacity()
            }

            /// The capacity that the ring was made with. Always `Some`: the signature is the
            /// root channel's.
            ///
            /// ```
            /// let (tx, rx) = cordless::spsc::channel::<u8>(5);
            #[doc = concat!("assert_eq!(", $this, ".capacity(), Some(5));")]
            /// ```
            pub fn capacity(&self) -> Option<usize> {
                Some(self.$side.ring().capacity())
            }
        }

        impl<T> std::fmt::Debug for $handle<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($handle))
                    .field("len", &self.len())
                    .field("capacity", &self.capacity())
                    .field("closed", &self.is_closed())
                    .finish()
            }
        }

        // Messages are moved, never pinned.
        impl<T> Unpin for $handle<T> {}
    };
}
pub(super) use both_ends;
