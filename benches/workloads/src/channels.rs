//! cordless's channels behind the benchmarks' interfaces.

use crate::peer;

peer! {
    Root: many cordless::Sender<M>, many cordless::Receiver<M> = |_| cordless::unbounded();
    |tx, m, rx|
    threads { tx.try_send(m), rx.recv_blocking().ok(), rx.try_recv().ok() }
    tasks { tx.try_send(m), rx.recv().await.ok() }
}
peer! {
    Mpsc: many cordless::mpsc::UnboundedSender<M>, one cordless::mpsc::UnboundedReceiver<M>
        = |_| cordless::mpsc::unbounded_channel();
    |tx, m, rx|
    threads { tx.send(m), rx.blocking_recv(), rx.try_recv().ok() }
    tasks { tx.send(m), rx.recv().await }
}
peer! {
    BoundedRoot: many cordless::Sender<M>, many cordless::Receiver<M> = cordless::bounded;
    |tx, m, rx|
    threads { tx.send_blocking(m), rx.recv_blocking().ok(), rx.try_recv().ok(), tx.try_send(m).is_ok() }
    tasks { tx.send(m).await, rx.recv().await.ok() }
    batches |batch, limit| { rx.recv_many(batch, limit).await }
}
peer! {
    BoundedMpsc: many cordless::mpsc::Sender<M>, one cordless::mpsc::Receiver<M> = cordless::mpsc::channel;
    |tx, m, rx|
    threads { tx.blocking_send(m), rx.blocking_recv(), rx.try_recv().ok(), tx.try_send(m).is_ok() }
    tasks { tx.send(m).await, rx.recv().await }
    batches |batch, limit| { rx.recv_many(batch, limit).await }
}
peer! {
    Ring: one cordless::spsc::Sender<M>, one cordless::spsc::Receiver<M> = cordless::spsc::channel;
    |tx, m, rx|
    threads { tx.send_blocking(m), rx.recv_blocking().ok(), rx.try_recv().ok(), tx.try_send(m).is_ok() }
    tasks { tx.send(m).await, rx.recv().await.ok() }
}
