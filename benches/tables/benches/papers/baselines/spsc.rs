//! `spsc`: our own ring for one producer and one consumer, unsignalled.

use std::sync::{Mutex, MutexGuard};

use cordless::spsc::{self, Receiver, Sender};
use crossbeam_utils::CachePadded;

use super::{Fifo, Handle, Sizing};

/// A handle locks an end when it first uses it and keeps it until it is dropped,
/// so no lock is taken for each message.
pub struct SpscRing {
    sender: CachePadded<Mutex<Sender<u64>>>,
    receiver: CachePadded<Mutex<Receiver<u64>>>,
}

impl Fifo for SpscRing {
    fn create(sizing: Sizing) -> Self {
        let (sender, receiver) = spsc::channel::<u64>(sizing.ring_capacity);
        Self {
            sender: Mutex::new(sender).into(),
            receiver: Mutex::new(receiver).into(),
        }
    }

    fn handle(&self) -> impl Handle {
        Ends {
            ring: self,
            sender: None,
            receiver: None,
        }
    }
}

struct Ends<'a> {
    ring: &'a SpscRing,
    sender: Option<MutexGuard<'a, Sender<u64>>>,
    receiver: Option<MutexGuard<'a, Receiver<u64>>>,
}

#[cold]
fn claim<End>(end: &Mutex<End>) -> MutexGuard<'_, End> {
    end.try_lock().expect("two threads at one end of the ring")
}

impl Handle for Ends<'_> {
    #[inline(always)]
    fn enqueue(&mut self, value: u64) -> bool {
        let sender = self.sender.get_or_insert_with(|| claim(&self.ring.sender));
        sender.try_send_unsignalled(value).is_ok()
    }

    #[inline(always)]
    fn dequeue(&mut self) -> Option<u64> {
        let receiver = self
            .receiver
            .get_or_insert_with(|| claim(&self.ring.receiver));
        receiver.try_recv_unsignalled().ok()
    }
}
