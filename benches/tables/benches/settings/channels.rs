//! The root channel with each of its settings, behind the benchmarks' interfaces.
//!
//! These stay out of `workloads`, which `scripts/against` builds with versions that lack the calls.

use cordless::{Builder, Receiver, Sender};
use workloads::peer;

peer! {
    Unfair: many Sender<M>, many Receiver<M>
        = |capacity| Builder::new().capacity(capacity).fair(false).build();
    |tx, m, rx|
    tasks { tx.send(m).await, rx.recv().await.ok() }
}
peer! {
    Unbudgeted: many Sender<M>, many Receiver<M> = |_| Builder::new().cooperative(false).build();
    |tx, m, rx|
    tasks { tx.try_send(m), rx.recv().await.ok() }
}
peer! {
    BoundedUnbudgeted: many Sender<M>, many Receiver<M>
        = |capacity| Builder::new().capacity(capacity).cooperative(false).build();
    |tx, m, rx|
    tasks { tx.send(m).await, rx.recv().await.ok() }
}
peer! {
    UnfairUnbudgeted: many Sender<M>, many Receiver<M>
        = |capacity| Builder::new().capacity(capacity).fair(false).cooperative(false).build();
    |tx, m, rx|
    tasks { tx.send(m).await, rx.recv().await.ok() }
}
peer! {
    Rendezvous: many Sender<M>, many Receiver<M> = |_| cordless::rendezvous();
    |tx, m, rx|
    threads { tx.send_blocking(m), rx.recv_blocking().ok(), rx.try_recv().ok() }
}
