//! One source text that plays moves on either `mpsc`.

use std::cell::RefCell;
use std::fmt::Debug;
use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Poll};

use crate::probe::{Probe, Task};

#[derive(Clone, Copy, Debug)]
pub enum Call {
    TrySend,
    Send,
    SendTimeout,
    Reserve,
    ReserveMany,
    ReserveOwned,
    TryReserve,
    TryReserveMany,
    TryReserveOwned,
    UsePermit,
    DropPermit,
    TryRecv,
    Recv,
    RecvMany,
    PollRecv,
    PollRecvMany,
    /// Makes a `recv` future, polls it once and drops it.
    FreshRecv,
    FreshRecvMany,
    Closed,
    Poll,
    PollWithNewWaker,
    Cancel,
    CloneSender,
    DropSender,
    Downgrade,
    Upgrade,
    DropWeak,
    Close,
    DropReceiver,
}

#[derive(Clone, Copy, Debug)]
pub struct Move {
    call: Call,
    /// Picks the handle, future or permit.
    which: usize,
    /// The size of a batch or a reservation.
    count: usize,
    message: u16,
}

impl Move {
    pub fn random(random: &mut fastrand::Rng) -> Self {
        use Call::*;
        let common = [
            TrySend, Send, UsePermit, DropPermit, TryRecv, PollRecv, Poll, Poll, Poll, Cancel,
        ];
        let occasional = [
            Reserve,
            ReserveMany,
            ReserveOwned,
            TryReserve,
            TryReserveMany,
            TryReserveOwned,
            Recv,
            RecvMany,
            PollRecvMany,
            FreshRecv,
            FreshRecvMany,
            SendTimeout,
            PollWithNewWaker,
            CloneSender,
            CloneSender,
            DropSender,
            Downgrade,
            Upgrade,
            DropWeak,
        ];
        let call = match random.u32(..400) {
            0 => Some(DropReceiver),
            1..5 => Some(Close),
            5..9 => Some(Closed),
            9..160 => random.choice(occasional),
            _ => random.choice(common),
        };
        Self {
            call: call.unwrap(),
            which: random.usize(..100),
            count: random.usize(..5),
            message: random.u16(..),
        }
    }
}

pub struct Outcome {
    pub result: String,
    /// Everything that the handles can be asked afterwards.
    pub state: String,
    /// The move finished a wait that had been woken.
    pub woken_and_done: bool,
}

/// Permits that send the message that they are given, and say whether they had one left.
type Held = Box<dyn FnMut(u16) -> bool>;

/// What does not depend on the channel's types.
#[derive(Default)]
struct Table {
    tasks: Vec<Task<'static, String>>,
    permits: Rc<RefCell<Vec<Held>>>,
    /// The waker of the latest receive that is not a task, while its last answer was Pending.
    polling: Option<Probe>,
    woken_and_done: bool,
}

fn show(value: impl Debug) -> String {
    format!("{value:?}")
}

fn pick<V>(items: &[V], which: usize) -> Option<usize> {
    which.checked_rem(items.len())
}

fn remove<V>(items: &mut Vec<V>, which: usize) -> Option<V> {
    pick(items, which).map(|index| items.remove(index))
}

impl Table {
    fn start(&mut self, future: impl Future<Output = String> + 'static) -> Option<String> {
        self.tasks.push(Task::new(future));
        self.poll(self.tasks.len() - 1, false)
    }

    fn poll(&mut self, which: usize, new_waker: bool) -> Option<String> {
        let index = pick(&self.tasks, which)?;
        let task = &mut self.tasks[index];
        let woken = task.is_woken();
        if new_waker {
            task.probe = Probe::default();
        }
        let result = task.poll();
        if result.is_ready() {
            self.tasks.remove(index);
            self.woken_and_done = woken;
        }
        Some(show(result))
    }

    fn poll_receiver<R: Debug>(
        &mut self,
        poll: impl FnOnce(&mut Context<'_>) -> Poll<R>,
    ) -> String {
        let (earlier, probe) = (self.polling.take(), Probe::default());
        let result = probe.with(poll);
        self.woken_and_done =
            result.is_ready() && earlier.is_some_and(|earlier| earlier.take_wake());
        self.polling = result.is_pending().then_some(probe);
        show(result)
    }

    /// The moves that need no handle.
    fn play(&mut self, next: Move) -> Option<String> {
        match next.call {
            Call::Poll => self.poll(next.which, false),
            Call::PollWithNewWaker => self.poll(next.which, true),
            Call::Cancel => remove(&mut self.tasks, next.which).map(|_| show(())),
            Call::DropPermit => {
                remove(&mut self.permits.borrow_mut(), next.which).map(|_| show(()))
            }
            Call::UsePermit => {
                let mut permits = self.permits.borrow_mut();
                let index = pick(&permits, next.which)?;
                let sent = permits[index](next.message);
                if !sent {
                    drop(permits.remove(index));
                }
                Some(show(sent))
            }
            _ => None,
        }
    }
}

/// Lets permits that borrow `sender` be kept, by keeping the sender with them.
fn hold<S: 'static, P: 'static>(
    sender: Rc<S>,
    permits: impl Iterator<Item = P> + 'static,
    send: fn(P, u16),
) -> Held {
    // A tuple drops its fields in order, so the permits go first.
    let mut held = (permits, sender);
    Box::new(move |message| {
        let held = &mut held;
        held.0.next().map(|permit| send(permit, message)).is_some()
    })
}

/// # Safety
///
/// What borrows from the result must be dropped before the last clone of `sender`.
unsafe fn unbound<S>(sender: &Rc<S>) -> &'static S {
    // SAFETY: the caller's promise.
    unsafe { &*Rc::as_ptr(sender) }
}

/// A closure that plays moves on `$ends`. `$send` plays those that depend on the sender's type.
macro_rules! player {
    ($ends:expr, |$table:ident, $tx:ident, $next:ident| $send:expr, |$asked:ident| $capacity:expr) => {{
        let (tx, rx) = $ends;
        let (mut senders, mut weak) = (vec![Rc::new(tx)], Vec::new());
        let receiver = Rc::new(RefCell::new(Some(rx)));
        let mut table = Table::default();
        move |next: Move| {
            table.woken_and_done = false;
            let mut play = || {
                let tx = pick(&senders, next.which).map(|index| Rc::clone(&senders[index]));
                // Fails while a future has borrowed the receiver.
                let mut slot = receiver.try_borrow_mut().ok();
                let rx = slot.as_mut().and_then(|slot| slot.as_mut());
                match next.call {
                    Call::TryRecv => Some(show(rx?.try_recv())),
                    Call::PollRecv => rx.map(|rx| table.poll_receiver(|cx| rx.poll_recv(cx))),
                    Call::FreshRecv => {
                        rx.map(|rx| table.poll_receiver(|cx| pin!(rx.recv()).poll(cx)))
                    }
                    Call::PollRecvMany | Call::FreshRecvMany => rx.map(|rx| {
                        let mut buffer = Vec::new();
                        let poll = |cx: &mut Context<'_>| match next.call {
                            Call::PollRecvMany => rx.poll_recv_many(cx, &mut buffer, next.count),
                            _ => pin!(rx.recv_many(&mut buffer, next.count)).poll(cx),
                        };
                        let result = match next.count {
                            0 => show(Probe::default().with(poll)),
                            _ => table.poll_receiver(poll),
                        };
                        result + &show(buffer)
                    }),
                    Call::Recv | Call::RecvMany => {
                        rx?;
                        drop(slot);
                        table.polling = None;
                        let receiver = Rc::clone(&receiver);
                        table.start(async move {
                            let (mut slot, mut buffer) = (receiver.borrow_mut(), Vec::new());
                            let rx = slot.as_mut().unwrap();
                            match next.call {
                                Call::Recv => show(rx.recv().await),
                                _ => {
                                    show(rx.recv_many(&mut buffer, next.count).await)
                                        + &show(buffer)
                                }
                            }
                        })
                    }
                    Call::Close => rx.map(|rx| show(rx.close())),
                    Call::DropReceiver => slot?.take().map(|_| show(())),
                    Call::Closed => {
                        tx.and_then(|tx| table.start(async move { show(tx.closed().await) }))
                    }
                    Call::CloneSender => tx.map(|tx| show(senders.push(Rc::new((*tx).clone())))),
                    Call::DropSender => remove(&mut senders, next.which).map(|_| show(())),
                    Call::Downgrade => tx.map(|tx| show(weak.push(tx.downgrade()))),
                    Call::DropWeak => remove(&mut weak, next.which).map(|_| show(())),
                    Call::Upgrade => {
                        let upgraded = weak[pick(&weak, next.which)?].upgrade();
                        Some(show(upgraded.map(|tx| senders.push(Rc::new(tx)))))
                    }
                    Call::Poll
                    | Call::PollWithNewWaker
                    | Call::Cancel
                    | Call::UsePermit
                    | Call::DropPermit => {
                        drop(slot);
                        table.play(next)
                    }
                    _ => {
                        let ($table, $tx, $next) = (&mut table, tx?, next);
                        $send
                    }
                }
            };
            let result = show(play());
            let of_sender = senders.first().map(|$asked| {
                (
                    $asked.is_closed(),
                    $asked.strong_count(),
                    $asked.weak_count(),
                    $capacity,
                )
            });
            let of_weak = weak
                .first()
                .map(|weak| (weak.strong_count(), weak.weak_count()));
            let of_receiver = receiver.try_borrow().ok().and_then(|slot| {
                let rx = slot.as_ref()?;
                Some((
                    rx.len(),
                    rx.is_empty(),
                    rx.is_closed(),
                    rx.sender_strong_count(),
                    rx.sender_weak_count(),
                ))
            });
            Outcome {
                result,
                state: show((of_sender, of_weak, of_receiver)),
                woken_and_done: table.woken_and_done,
            }
        }
    }};
}

macro_rules! players {
    ($name:ident, $($path:ident)::*) => {
        #[allow(clippy::await_holding_refcell_ref, clippy::unit_arg)]
        pub mod $name {
            use std::iter::once;

            use $($path)::* as mpsc;

            use super::*;

            pub fn unbounded() -> impl FnMut(Move) -> Outcome {
                player!(mpsc::unbounded_channel(), |_table, tx, next| Some(show(tx.send(next.message))), |_tx| ())
            }

            pub fn bounded(capacity: usize) -> impl FnMut(Move) -> Outcome {
                player!(mpsc::channel(capacity), |table, tx, next| send(table, tx, next), |tx| (tx.capacity(), tx.max_capacity()))
            }

            fn send(table: &mut Table, tx: Rc<mpsc::Sender<u16>>, next: Move) -> Option<String> {
                let permits = Rc::clone(&table.permits);
                let keep = move |held: Held| permits.borrow_mut().push(held);
                let owned = |permit: mpsc::OwnedPermit<u16>| hold(Rc::new(()), once(permit), |permit, message| drop(permit.send(message)));
                // SAFETY: each future and each permit below is kept together with a clone of `tx`.
                let sender = unsafe { unbound(&tx) };
                table.start(async move {
                    let one = |permit| keep(hold(Rc::clone(&tx), once(permit), mpsc::Permit::send));
                    let many = |permits| keep(hold(Rc::clone(&tx), permits, mpsc::Permit::send));
                    match next.call {
                        Call::TrySend => show(sender.try_send(next.message).map_err(|error| (show(error), error.into_inner()))),
                        #[cfg(feature = "tokio")]
                        Call::SendTimeout => show(sender.send_timeout(next.message, std::time::Duration::from_secs(3600)).await),
                        #[cfg(not(feature = "tokio"))]
                        Call::SendTimeout => show(()),
                        Call::Send => show(sender.send(next.message).await.map_err(|error| error.0)),
                        Call::Reserve => show(sender.reserve().await.map(one)),
                        Call::TryReserve => show(sender.try_reserve().map(one)),
                        Call::ReserveMany => show(sender.reserve_many(next.count).await.map(many)),
                        Call::TryReserveMany => show(sender.try_reserve_many(next.count).map(many)),
                        Call::ReserveOwned => show(sender.clone().reserve_owned().await.map(owned).map(&keep)),
                        Call::TryReserveOwned => show(sender.clone().try_reserve_owned().map(owned).map(&keep)),
                        other => unreachable!("{other:?} needs no sender"),
                    }
                })
            }
        }
    };
}

players!(ours, cordless::mpsc);
players!(tokios, tokio::sync::mpsc);
