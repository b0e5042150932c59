//! A preallocated ring for one sender and one receiver.
//!
//! The unsignalled `try_` calls are wait-free and use no atomic read-modify-write. The signalled
//! ones add one, and the wakeup if the other side is asleep. Blocking calls spin briefly and
//! then sleep. Names and error types are those of the [root channel](crate).
//!
//! ```
//! let (mut tx, mut rx) = cordless::spsc::channel(16);
//! std::thread::spawn(move || (0..100).try_for_each(|n| tx.send_blocking(n)));
//! assert_eq!(rx.iter().sum::<u32>(), 4950);
//! ```

mod both_ends;
mod futures;
mod gates;
mod receiver;
mod sender;

pub use futures::{Recv, Send};
pub use receiver::{IntoIter, Receiver};
pub use sender::Sender;

use self::gates::Gates;
use crate::ring::Ring;
use crate::sync::Arc;

/// Makes a ring that holds exactly `capacity` messages, and allocates all its slots.
///
/// # Panics
///
/// If `capacity` is 0, or too large to allocate.
///
/// ```
/// let (mut tx, _rx) = cordless::spsc::channel(3);
/// assert_eq!((0..10).filter(|&n| tx.try_send(n).is_ok()).count(), 3);
/// ```
#[must_use]
#[track_caller]
pub fn channel<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    assert!(capacity > 0, "capacity cannot be zero");
    let Some((writer, reader)) = Ring::open(capacity) else {
        panic!(
            "capacity {capacity} is too large: cannot allocate that many slots of {} bytes",
            size_of::<T>()
        );
    };
    let gates = Arc::new(Gates::new());
    (
        Sender::new(writer, Arc::clone(&gates)),
        Receiver::new(reader, gates),
    )
}
