//! What the weighted `Sender` and `Receiver` have in common.

/// `$this` names the handle in the examples, `tx` or `rx`.
macro_rules! both_ends {
    ($handle:ident, $this:literal) => {
        impl<T> $handle<T> {
            /// Closes the channel, and returns whether this call was the one to do it. Later sends
            /// fail, and receivers still get what was sent.
            ///
            /// ```
            /// let (tx, rx) = cordless::weighted::channel(8, String::len);
            #[doc = concat!("assert!(", $this, ".close());")]
            /// assert!(tx.try_send("late".into()).is_err());
            /// ```
            pub fn close(&self) -> bool {
                self.channel.core().close()
            }

            /// Whether the channel is closed: by `close`, or because one end has no handle left.
            ///
            /// ```
            /// let (tx, rx) = cordless::weighted::channel(8, String::len);
            #[doc = concat!("assert!(!", $this, ".is_closed());")]
            /// ```
            pub fn is_closed(&self) -> bool {
                self.channel.core().is_closed()
            }

            /// The number of queued messages, including sends in progress.
            ///
            /// ```
            /// let (tx, rx) = cordless::weighted::channel(8, String::len);
            /// tx.try_send("hello".into()).unwrap();
            #[doc = concat!("assert_eq!(", $this, ".len(), 1);")]
            /// ```
            pub fn len(&self) -> usize {
                self.channel.core().len()
            }

            /// Whether no message is queued and no send is in progress.
            ///
            /// ```
            /// let (tx, rx) = cordless::weighted::channel(8, String::len);
            #[doc = concat!("assert!(", $this, ".is_empty());")]
            /// ```
            pub fn is_empty(&self) -> bool {
                self.channel.core().is_empty()
            }

            /// The weight of the queued messages. It is exact only while no call is in progress.
            ///
            /// ```
            /// let (tx, rx) = cordless::weighted::channel(8, String::len);
            /// tx.try_send("hello".into()).unwrap();
            #[doc = concat!("assert_eq!(", $this, ".weight(), 5);")]
            /// ```
            pub fn weight(&self) -> usize {
                self.scale.queued_weight(self.channel.core())
            }

            /// The weight that the channel holds at most, free or not.
            ///
            /// ```
            /// let (tx, rx) = cordless::weighted::channel(8, String::len);
            #[doc = concat!("assert_eq!(", $this, ".capacity(), 8);")]
            /// ```
            pub fn capacity(&self) -> usize {
                self.channel
                    .core()
                    .semaphore
                    .capacity()
                    .unwrap_or(usize::MAX)
            }

            /// Changes the capacity.
            ///
            /// Growing serves waiting senders at once. Shrinking drops no message: sends wait until
            /// there is room under the new capacity, or until the channel is empty.
            ///
            /// # Panics
            ///
            /// If `capacity` is 0 or above [`MAX_CAPACITY`](crate::MAX_CAPACITY).
            ///
            /// ```
            /// let (tx, rx) = cordless::weighted::channel(8, String::len);
            /// tx.try_send("hello".into()).unwrap();
            #[doc = concat!($this, ".set_capacity(10);")]
            /// assert!(tx.try_send("world".into()).is_ok());
            /// ```
            #[track_caller]
            pub fn set_capacity(&self, capacity: usize) {
                assert!(capacity > 0, "a weighted channel's capacity cannot be zero");
                self.channel.core().set_capacity(capacity);
            }

            /// A snapshot of the channel's counters, which count messages and not weight.
            ///
            /// ```
            /// let (tx, rx) = cordless::weighted::channel(8, String::len);
            /// tx.try_send("hello".into()).unwrap();
            #[doc = concat!("assert_eq!(", $this, ".stats().sent, 1);")]
            /// ```
            pub fn stats(&self) -> $crate::Stats {
                self.channel.core().stats()
            }
        }

        impl<T> Clone for $handle<T> {
            fn clone(&self) -> Self {
                Self {
                    channel: self.channel.clone(),
                    scale: self.scale.clone(),
                }
            }
        }

        impl<T> std::fmt::Debug for $handle<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.channel.core().describe(stringify!($handle), f)
            }
        }
    };
}
pub(super) use both_ends;
