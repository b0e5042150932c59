//! Seeded mixes of calls, polls and cancellations on every kind of root channel.
//!
//! After its first poll, a future is polled only when it has been woken. Now and then the channel
//! settles: every woken future is polled until none is left. Nobody may then be waiting for
//! something that is there, and no capacity may be missing or made up.

mod calls;
mod model;

use std::rc::Rc;

use cordless::Builder;
use fastrand::Rng;

use calls::{Call, Role};
use model::Model;

/// Each move has these messages to send.
type Messages = [u32; 3];

fn new_call(model: &Model<'_>, random: &mut Rng, messages: Messages) -> Call {
    let (tx, rx) = (Rc::clone(&model.tx), Rc::clone(&model.rx));
    match random.u8(..12) {
        0..3 => calls::send(tx, messages[0]),
        3 => calls::send_many(tx, messages),
        4 => calls::reserve(&tx),
        5..7 => calls::sink(&tx, messages[0], random),
        7..10 => calls::recv(rx),
        10 => calls::next((*rx).clone()),
        _ => calls::recv_many(rx, random.usize(1..4)),
    }
}

fn send_at_once(model: &mut Model<'_>, random: &mut Rng, messages: Messages) {
    let (tx, message) = (Rc::clone(&model.tx), messages[0]);
    let sent = match random.u8(..5) {
        0 => usize::from(tx.try_send(message).is_ok()),
        1 => {
            model.owes_signal = true;
            usize::from(tx.try_send_unsignalled(message).is_ok())
        }
        2 => tx.try_send_many(&mut messages.to_vec()).unwrap_or(0),
        3 => usize::from(tx.try_reserve().map(|permit| permit.send(message)).is_ok()),
        _ => return force_send(model, message),
    };
    assert!(sent == 0 || !tx.is_closed());
    model.queue.extend(&messages[..sent]);
}

fn force_send(model: &mut Model<'_>, message: u32) {
    match model.tx.force_send(message) {
        Err(_) => assert!(model.tx.is_closed()),
        Ok(Some(own)) if own == message => assert!(model.is_rendezvous()),
        Ok(displaced) => {
            model.bound = model.bound.saturating_add(usize::from(displaced.is_none()));
            model.queue.push_back(message);
            model.note_received(displaced);
        }
    }
}

fn receive_at_once(model: &mut Model<'_>, random: &mut Rng) {
    let (mut buffer, mut limit) = (Vec::new(), 1);
    match random.u8(..3) {
        0 => buffer.extend(model.rx.try_recv()),
        1 => {
            model.owes_signal = true;
            buffer.extend(model.rx.try_recv_unsignalled());
        }
        _ => {
            limit = 3;
            _ = model.rx.try_recv_many(&mut buffer, limit);
        }
    }
    assert_eq!(buffer.len(), model.queue.len().min(limit));
    model.note_received(buffer);
}

fn play(model: &mut Model<'_>, random: &mut Rng, messages: Messages) {
    let (any, has_budget) = (random.choice(0..model.calls.len()), random.u8(..5) != 0);
    match random.u16(..400) {
        0..140 => {
            let call = new_call(model, random, messages);
            model.start(call, has_budget);
        }
        140..175 => send_at_once(model, random, messages),
        175..205 => receive_at_once(model, random),
        205..230 => match model.permits.pop() {
            Some(permit) if random.bool() => {
                permit.send(messages[0]);
                model.queue.push_back(messages[0]);
            }
            unused => drop(unused),
        },
        230..242 if model.tx.capacity() > Some(0) => {
            let capacity = random.usize(1..5);
            model.bound = model.bound.max(capacity);
            model.tx.set_capacity(capacity);
        }
        230..280 => any.into_iter().for_each(|index| model.cancel(index)),
        280..295 => {
            let call = any.map(|index| &mut model.calls[index]);
            if let Some(call) = call.filter(|call| call.role == Role::Receive) {
                call.is_busy ^= cfg!(feature = "tokio");
            }
        }
        295..365 => {
            let indices = 0..model.calls.len();
            let woken = Vec::from_iter(indices.filter(|&index| model.calls[index].task.is_woken()));
            if let Some(index) = random.choice(woken) {
                model.poll(index, has_budget);
            }
        }
        365 => _ = model.rx.close(),
        _ => model.settle(),
    }
    model.check();
}

fn play_many(builder: Builder) {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    for seed in 0..if cfg!(miri) { 1 } else { 500 } {
        // Shown only if the test fails, where the last line names the culprit.
        println!("seed {seed}");
        let (mut model, mut random) = (Model::new(builder, &runtime), Rng::with_seed(seed));
        for step in 0..150 {
            play(&mut model, &mut random, [0, 1, 2].map(|n| 10 * step + n));
        }
        model.finish();
    }
}

#[test]
fn an_unbounded_channel() {
    play_many(Builder::new());
}

#[test]
fn a_fair_channel() {
    play_many(Builder::new().capacity(2));
}

#[test]
fn an_unfair_channel() {
    play_many(Builder::new().capacity(2).fair(false));
}

#[test]
fn a_fair_rendezvous() {
    play_many(Builder::new().rendezvous());
}

#[test]
fn an_unfair_rendezvous() {
    play_many(Builder::new().rendezvous().fair(false));
}
