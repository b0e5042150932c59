//! The other crates' channels behind the benchmarks' interfaces.
#![allow(dead_code, reason = "each benchmark uses its own part")]

use crossfire::{mpmc as fire_mpmc, mpsc as fire_mpsc, spsc as fire_spsc};
use tokio::task::coop::cooperative;
use workloads::peer;

/// crossfire asks to be told about the machine, so that it spins only where that helps.
pub fn prepare() {
    crossfire::detect_backoff_cfg();
}

peer! {
    AsyncChannel: many async_channel::Sender<M>, many async_channel::Receiver<M>
        = |_| async_channel::unbounded();
    |tx, m, rx|
    threads { tx.try_send(m), rx.recv_blocking().ok(), rx.try_recv().ok() }
    tasks { tx.try_send(m), rx.recv().await.ok() }
}
peer! {
    Flume: many flume::Sender<M>, many flume::Receiver<M> = |_| flume::unbounded();
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok() }
    tasks { tx.send(m), rx.recv_async().await.ok() }
}
peer! {
    Kanal: many kanal::Sender<M>, many kanal::Receiver<M> = |_| kanal::unbounded();
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok().flatten() }
    tasks { tx.send(m), rx.as_async().recv().await.ok() }
}
peer! {
    Crossbeam: many crossbeam_channel::Sender<M>, many crossbeam_channel::Receiver<M>
        = |_| crossbeam_channel::unbounded();
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok() }
}
peer! {
    FireThreads: many crossfire::MTx<fire_mpmc::List<M>>, many crossfire::MRx<fire_mpmc::List<M>>
        = |_| fire_mpmc::unbounded_blocking();
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok() }
}
peer! {
    FireTasks: many crossfire::MTx<fire_mpmc::List<M>>, many crossfire::MAsyncRx<fire_mpmc::List<M>>
        = |_| fire_mpmc::unbounded_async();
    |tx, m, rx|
    tasks { tx.send(m), rx.recv().await.ok() }
}
peer! {
    FireMpscThreads: many crossfire::MTx<fire_mpsc::List<M>>, one crossfire::Rx<fire_mpsc::List<M>>
        = |_| fire_mpsc::unbounded_blocking();
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok() }
}
peer! {
    FireMpscTasks: many crossfire::MTx<fire_mpsc::List<M>>, one crossfire::AsyncRx<fire_mpsc::List<M>>
        = |_| fire_mpsc::unbounded_async();
    |tx, m, rx|
    tasks { tx.send(m), rx.recv().await.ok() }
}
peer! {
    BoundedAsyncChannel: many async_channel::Sender<M>, many async_channel::Receiver<M>
        = async_channel::bounded;
    |tx, m, rx|
    threads { tx.send_blocking(m), rx.recv_blocking().ok(), rx.try_recv().ok(), tx.try_send(m).is_ok() }
    tasks { tx.send(m).await, rx.recv().await.ok() }
    batches |batch, limit| {
        batch.extend(rx.recv().await.ok());
        batch.extend(std::iter::from_fn(|| rx.try_recv().ok()).take(limit - 1));
        batch.len()
    }
}
peer! {
    BoundedFlume: many flume::Sender<M>, many flume::Receiver<M> = flume::bounded;
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok(), tx.try_send(m).is_ok() }
    tasks { tx.send_async(m).await, rx.recv_async().await.ok() }
    batches |batch, _limit| {
        batch.extend(rx.recv_async().await.ok());
        batch.extend(rx.drain());
        batch.len()
    }
}
peer! {
    BoundedKanal: many kanal::Sender<M>, many kanal::Receiver<M> = kanal::bounded;
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok().flatten(), tx.try_send(m).unwrap_or(false) }
    tasks { tx.as_async().send(m).await, rx.as_async().recv().await.ok() }
    batches |batch, _limit| {
        batch.extend(rx.as_async().recv().await.ok());
        let _ = rx.drain_into(batch);
        batch.len()
    }
}
peer! {
    BoundedCrossbeam: many crossbeam_channel::Sender<M>, many crossbeam_channel::Receiver<M>
        = crossbeam_channel::bounded;
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok(), tx.try_send(m).is_ok() }
}
peer! {
    BoundedFireThreads: many crossfire::MTx<fire_mpsc::Array<M>>, one crossfire::Rx<fire_mpsc::Array<M>>
        = fire_mpsc::bounded_blocking;
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok(), tx.try_send(m).is_ok() }
}
peer! {
    BoundedFireTasks: many crossfire::MAsyncTx<fire_mpsc::Array<M>>, one crossfire::AsyncRx<fire_mpsc::Array<M>>
        = fire_mpsc::bounded_async;
    |tx, m, rx|
    tasks { tx.send(m).await, rx.recv().await.ok() }
    batches |batch, limit| {
        batch.extend(rx.recv().await.ok());
        batch.extend(std::iter::from_fn(|| rx.try_recv().ok()).take(limit - 1));
        batch.len()
    }
}
peer! {
    Tachyonix: many tachyonix::Sender<M>, one tachyonix::Receiver<M> = tachyonix::channel;
    |tx, m, rx|
    tasks { tx.send(m).await, rx.recv().await.ok() }
}
peer! {
    BoundedFireMpmcThreads: many crossfire::MTx<fire_mpmc::Array<M>>, many crossfire::MRx<fire_mpmc::Array<M>>
        = fire_mpmc::bounded_blocking;
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok(), tx.try_send(m).is_ok() }
}
peer! {
    BoundedFireMpmcTasks: many crossfire::MAsyncTx<fire_mpmc::Array<M>>, many crossfire::MAsyncRx<fire_mpmc::Array<M>>
        = fire_mpmc::bounded_async;
    |tx, m, rx|
    tasks { tx.send(m).await, rx.recv().await.ok() }
    batches |batch, limit| {
        batch.extend(rx.recv().await.ok());
        batch.extend(std::iter::from_fn(|| rx.try_recv().ok()).take(limit - 1));
        batch.len()
    }
}
peer! {
    FireRingThreads: one crossfire::Tx<fire_spsc::Array<M>>, one crossfire::Rx<fire_spsc::Array<M>>
        = fire_spsc::bounded_blocking;
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok() }
}
peer! {
    FireRingTasks: one crossfire::AsyncTx<fire_spsc::Array<M>>, one crossfire::AsyncRx<fire_spsc::Array<M>>
        = fire_spsc::bounded_async;
    |tx, m, rx|
    tasks { tx.send(m).await, rx.recv().await.ok() }
}
peer! {
    FireRingBudgeted: one crossfire::AsyncTx<fire_spsc::Array<M>>, one crossfire::AsyncRx<fire_spsc::Array<M>>
        = fire_spsc::bounded_async;
    |tx, m, rx|
    tasks { cooperative(tx.send(m)).await, cooperative(rx.recv()).await.ok() }
}
