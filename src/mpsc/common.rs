//! What the bounded and the unbounded handles have in common.

use std::pin::Pin;
use std::task::{Context, Poll};

pin_project_lite::pin_project! {
    /// Gives a future the auto traits of tokio's `async fn`. A real one would not be inlined
    /// into its caller, and the hottest calls need that.
    #[project(!Unpin)]
    pub(super) struct LikeAsyncFn<F> {
        #[pin]
        pub(super) inner: F,
    }
}

impl<F: Future> Future for LikeAsyncFn<F> {
    type Output = F::Output;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        self.project().inner.poll(cx)
    }
}

/// Panics, as tokio's blocking calls do, if this thread is driving async tasks.
#[inline]
#[track_caller]
pub(super) fn forbid_in_runtime() {
    // A handle is also current inside `spawn_blocking` and `block_in_place`, where blocking is
    // allowed. Only one of tokio's own blocking calls can tell those apart.
    #[cfg(feature = "tokio")]
    if tokio::runtime::Handle::try_current().is_ok() {
        drop(tokio::sync::Mutex::new(()).blocking_lock());
    }
}

/// Defines `$weak`, and the methods of `$sender` that do not depend on capacity.
/// `$open` makes a channel in the examples, and `$send` sends without waiting.
macro_rules! sender_common {
    ($sender:ident, $weak:ident, $open:literal, $send:literal) => {
        impl<T> $sender<T> {
            /// Waits until the receiver has closed or gone.
            ///
            /// # Cancel safety
            ///
            /// Dropping the future has no effect.
            ///
            /// ```
            #[doc = $open]
            /// drop(rx);
            /// futures::executor::block_on(tx.closed());
            /// ```
            pub async fn closed(&self) {
                let mut registration = self.0.core().closing_registration();
                registration.until(|| self.is_closed()).await;
            }

            /// Whether the receiver has closed or gone.
            ///
            /// ```
            #[doc = $open]
            /// drop(rx);
            /// assert!(tx.is_closed());
            /// ```
            pub fn is_closed(&self) -> bool {
                self.0.core().is_closed()
            }

            /// Wakes the receiver if it waits and a message is queued. For use after unsignalled
            /// sends.
            ///
            /// ```
            #[doc = $open]
            /// let receiver = std::thread::spawn(move || { rx }.blocking_recv());
            #[doc = concat!("tx.", $send, "_unsignalled(1).unwrap();")]
            /// tx.signal();
            /// assert_eq!(receiver.join().unwrap(), Some(1));
            /// ```
            pub fn signal(&self) {
                self.0.core().wake_for_backlog();
            }

            /// The number of queued messages, including sends in progress.
            ///
            /// ```
            #[doc = $open]
            #[doc = concat!("tx.", $send, "(1).unwrap();")]
            /// assert_eq!(tx.len(), 1);
            /// ```
            pub fn len(&self) -> usize {
                self.0.core().len()
            }

            /// Whether no message is queued.
            ///
            /// ```
            #[doc = $open]
            /// assert!(tx.is_empty());
            /// ```
            pub fn is_empty(&self) -> bool {
                self.0.core().is_empty()
            }

            /// Whether both senders belong to one channel.
            ///
            /// ```
            #[doc = $open]
            /// assert!(tx.same_channel(&tx.clone()));
            /// ```
            pub fn same_channel(&self, other: &Self) -> bool {
                std::ptr::eq(&*self.0, &*other.0)
            }

            /// Makes a handle that does not keep the channel open.
            ///
            /// ```
            #[doc = $open]
            /// let _weak = tx.downgrade();
            /// assert_eq!((tx.strong_count(), tx.weak_count()), (1, 1));
            /// ```
            #[must_use = "downgrading leaves the sender as it is, and makes a new handle"]
            pub fn downgrade(&self) -> $weak<T> {
                $weak(self.0.downgrade())
            }

            /// The number of senders, not counting weak ones.
            ///
            /// ```
            #[doc = $open]
            /// assert_eq!(tx.clone().strong_count(), 2);
            /// ```
            pub fn strong_count(&self) -> usize {
                self.0.core().sender_count()
            }

            /// The number of weak senders.
            ///
            /// ```
            #[doc = $open]
            /// assert_eq!(tx.weak_count(), 0);
            /// ```
            pub fn weak_count(&self) -> usize {
                self.0.core().weak_sender_count()
            }

            /// A snapshot of the channel's counters and of its back-pressure.
            ///
            /// ```
            #[doc = $open]
            /// assert_eq!(tx.stats(), tx.downgrade().stats());
            /// ```
            pub fn stats(&self) -> $crate::Stats {
                self.0.core().stats()
            }
        }

        impl<T> Clone for $sender<T> {
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }

        impl<T> std::fmt::Debug for $sender<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.core().describe(stringify!($sender), f)
            }
        }

        #[doc = concat!("A [`", stringify!($sender), "`] that does not keep the channel open.")]
        ///
        /// ```
        #[doc = $open]
        /// let _weak = tx.downgrade();
        /// drop(tx);
        /// assert!(rx.is_closed());
        /// ```
        pub struct $weak<T>($crate::channel::WeakSenderHandle<T, $crate::queue::Sole>);

        impl<T> $weak<T> {
            /// Makes a sender, unless the last one has gone.
            ///
            /// ```
            #[doc = $open]
            /// let weak = tx.downgrade();
            /// assert!(weak.upgrade().is_some());
            /// drop(tx);
            /// assert!(weak.upgrade().is_none());
            /// ```
            pub fn upgrade(&self) -> Option<$sender<T>> {
                self.0.upgrade().map($sender)
            }

            /// The number of senders, not counting weak ones.
            ///
            /// ```
            #[doc = $open]
            /// assert_eq!(tx.downgrade().strong_count(), 1);
            /// ```
            pub fn strong_count(&self) -> usize {
                self.0.core().sender_count()
            }

            /// The number of weak senders.
            ///
            /// ```
            #[doc = $open]
            /// assert_eq!(tx.downgrade().weak_count(), 1);
            /// ```
            pub fn weak_count(&self) -> usize {
                self.0.core().weak_sender_count()
            }

            /// A snapshot of the channel's counters and of its back-pressure.
            ///
            /// ```
            #[doc = $open]
            /// assert_eq!(tx.stats(), tx.downgrade().stats());
            /// ```
            pub fn stats(&self) -> $crate::Stats {
                self.0.core().stats()
            }
        }

        impl<T> Clone for $weak<T> {
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }

        impl<T> std::fmt::Debug for $weak<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(stringify!($weak))
            }
        }
    };
}
pub(super) use sender_common;

/// Defines `set_capacity`. `$this` names the handle in the example, and `$channel` is its channel.
macro_rules! set_capacity {
    ($this:literal, |$handle:ident| $channel:expr) => {
        /// Changes the channel's capacity.
        ///
        /// Growing serves waiting senders at once. Shrinking drops no message and revokes no permit:
        /// sends wait until the channel is under the new capacity. A waiting `reserve_many` that no
        /// longer fits fails, as one that asks for too much does.
        ///
        /// # Panics
        ///
        /// If `buffer` is 0 or above [`MAX_CAPACITY`](crate::MAX_CAPACITY).
        ///
        /// ```
        /// let (tx, rx) = cordless::mpsc::channel(1);
        /// tx.try_send(1).unwrap();
        #[doc = concat!($this, ".set_capacity(3);")]
        /// assert_eq!((tx.capacity(), tx.max_capacity()), (2, 3));
        /// ```
        #[track_caller]
        pub fn set_capacity(&self, buffer: usize) {
            let $handle = self;
            $channel.set_capacity(buffer);
        }
    };
}
pub(super) use set_capacity;
