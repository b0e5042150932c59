//! What the ring's two handles have in common.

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
                let mut registration = $crate::signal::ScopedRegistration::new(&self.gates.closing);
                registration.until(|| self.is_closed()).await;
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
