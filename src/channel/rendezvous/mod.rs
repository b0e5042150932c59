//! The channel of capacity 0: a hand-off under one lock, in place of the queue and the semaphore.
//!
//! A receive that waits is room for one message. Who may use that room depends on who can be dropped:
//!
//! - A blocked sender leaves an *offer* of its message, and returns `Ok` once a receive has taken it.
//! - A send future keeps its message. It is woken for its *turn*, and then *delivers* the message if a
//!   receive is still waiting. So does `try_send`, without the wait.
//! - A blocking receive never leaves a delivered message behind. A receive future can, by being
//!   dropped, and the message then waits for the next receive.
//!
//! The `lobby` keeps these books, and `hand_off` moves the messages. Receivers sleep at the channel's
//! ordinary gates, and a future counts as waiting for as long as it is registered at one.

mod hand_off;
mod lobby;

pub(super) use hand_off::{HandOff, Parcels};
pub(super) use lobby::Lobby;
