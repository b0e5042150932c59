//! tokio's channels behind the benchmarks' interfaces.

use tokio::sync::mpsc;

use crate::peer;

/// The heading of the bounded channel under tokio-stream's `chunks_timeout`.
pub const CHUNKS_TIMEOUT: &str = "tokio chunks_timeout";

peer! {
    Tokio: many mpsc::UnboundedSender<M>, one mpsc::UnboundedReceiver<M>
        = |_| mpsc::unbounded_channel();
    |tx, m, rx|
    threads { tx.send(m), rx.blocking_recv(), rx.try_recv().ok() }
    tasks { tx.send(m), rx.recv().await }
}
peer! {
    BoundedTokio: many mpsc::Sender<M>, one mpsc::Receiver<M> = mpsc::channel;
    |tx, m, rx|
    threads { tx.blocking_send(m), rx.blocking_recv(), rx.try_recv().ok(), tx.try_send(m).is_ok() }
    tasks { tx.send(m).await, rx.recv().await }
    batches |batch, limit| { rx.recv_many(batch, limit).await }
}
