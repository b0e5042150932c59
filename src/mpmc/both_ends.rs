//! The methods that the root's `Sender` and `Receiver` have in common.

/// `$this` names the handle in the examples, `tx` or `rx`.
macro_rules! both_ends {
    ($this:literal) => {
        /// Closes the channel, and returns whether this call was the one to do it.
        ///
        /// Later sends fail. Receivers still get what was sent, and what outstanding permits
        /// send, before they see the end.
        ///
        /// ```
        /// let (tx, rx) = cordless::unbounded();
        /// tx.try_send(1).unwrap();
        #[doc = concat!("assert!(", $this, ".close());")]
        /// assert!(tx.try_send(2).is_err());
        /// assert_eq!(rx.iter().collect::<Vec<_>>(), [1]);
        /// ```
        pub fn close(&self) -> bool {
            self.channel.core().close()
        }

        /// Waits until the channel is closed, though messages may still be queued.
        ///
        /// # Cancel safety
        ///
        /// Dropping the future has no effect.
        ///
        /// ```
        /// let (tx, rx) = cordless::unbounded::<u8>();
        /// tx.close();
        #[doc = concat!("futures::executor::block_on(", $this, ".closed());")]
        /// ```
        pub fn closed(&self) -> $crate::Closed<'_, T> {
            $crate::Closed::new(&self.channel)
        }

        /// Whether the channel is closed: by `close`, or because one end has no handle left.
        ///
        /// ```
        /// let (tx, rx) = cordless::unbounded::<u8>();
        /// rx.close();
        #[doc = concat!("assert!(", $this, ".is_closed());")]
        /// ```
        pub fn is_closed(&self) -> bool {
            self.channel.core().is_closed()
        }

        /// The number of queued messages, including sends in progress.
        ///
        /// A send in progress may finish only after the next `try_recv`, so that can say `Empty`
        /// although this is not 0, even with one receiver. Call `try_recv` and match on its result.
        /// Messages that `force_send` or a dropped sink has put past the capacity are not counted.
        ///
        /// ```
        /// let (tx, rx) = cordless::unbounded();
        /// tx.try_send('a').unwrap();
        #[doc = concat!("assert_eq!(", $this, ".len(), 1);")]
        /// ```
        pub fn len(&self) -> usize {
            self.channel.core().len()
        }

        /// Whether no message is queued and no send is in progress; see [`len`](Self::len).
        ///
        /// ```
        /// let (tx, rx) = cordless::unbounded::<u8>();
        #[doc = concat!("assert!(", $this, ".is_empty());")]
        /// ```
        pub fn is_empty(&self) -> bool {
            self.channel.core().is_empty()
        }

        /// Whether messages, permits and waiting senders take up all the capacity.
        /// An unbounded channel is never full, and a rendezvous is unless a receiver waits.
        ///
        /// ```
        /// let (tx, rx) = cordless::bounded(1);
        /// tx.try_send('a').unwrap();
        #[doc = concat!("assert!(", $this, ".is_full());")]
        /// ```
        pub fn is_full(&self) -> bool {
            self.channel.core().free_capacity() == 0
        }

        /// The channel's capacity: `None` if it is unbounded, and 0 for a rendezvous.
        ///
        /// ```
        /// let (tx, rx) = cordless::bounded::<u8>(5);
        #[doc = concat!("assert_eq!(", $this, ".capacity(), Some(5));")]
        /// ```
        pub fn capacity(&self) -> Option<usize> {
            self.channel.core().semaphore.capacity()
        }

        /// Changes the capacity of a bounded channel.
        ///
        /// Growing serves waiting senders at once. Shrinking drops no message and revokes no permit:
        /// sends wait until the channel is under the new capacity.
        ///
        /// # Panics
        ///
        /// If `capacity` is 0 or above [`MAX_CAPACITY`](crate::MAX_CAPACITY), or if the channel is
        /// unbounded or a rendezvous.
        ///
        /// ```
        /// let (tx, rx) = cordless::bounded(1);
        /// tx.try_send(1).unwrap();
        #[doc = concat!($this, ".set_capacity(2);")]
        /// assert_eq!(tx.try_send(2), Ok(()));
        /// ```
        #[track_caller]
        pub fn set_capacity(&self, capacity: usize) {
            self.channel.core().set_capacity(capacity);
        }

        /// The number of senders, not counting weak ones.
        ///
        /// ```
        /// let (tx, rx) = cordless::unbounded::<u8>();
        /// let _second = tx.clone();
        #[doc = concat!("assert_eq!(", $this, ".sender_count(), 2);")]
        /// ```
        pub fn sender_count(&self) -> usize {
            self.channel.core().sender_count()
        }

        /// The number of receivers, not counting weak ones.
        ///
        /// ```
        /// let (tx, rx) = cordless::unbounded::<u8>();
        /// let _second = rx.clone();
        #[doc = concat!("assert_eq!(", $this, ".receiver_count(), 2);")]
        /// ```
        pub fn receiver_count(&self) -> usize {
            self.channel.core().receiver_count()
        }

        /// Whether both handles belong to one channel.
        ///
        /// ```
        /// let (tx, rx) = cordless::unbounded::<u8>();
        #[doc = concat!("assert!(", $this, ".same_channel(&", $this, ".clone()));")]
        /// ```
        pub fn same_channel(&self, other: &Self) -> bool {
            std::ptr::eq(&*self.channel, &*other.channel)
        }

        /// A snapshot of the channel's counters and of its back-pressure.
        ///
        /// ```
        /// let (tx, rx) = cordless::unbounded();
        /// tx.try_send('a').unwrap();
        #[doc = concat!("assert_eq!(", $this, ".stats().sent, 1);")]
        /// ```
        pub fn stats(&self) -> $crate::Stats {
            self.channel.core().stats()
        }
    };
}
pub(super) use both_ends;
