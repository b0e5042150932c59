//! Numbered messages, and the proof that they all arrived once and in order.

use crate::checks::subject::{Rx, Tx};

const SENDER_SHIFT: u32 = 40;

/// One sender's numbering.
pub(super) struct Outbox {
    pub(super) sender: u64,
    pub(super) sent: u64,
}

impl Outbox {
    pub(super) fn new(sender: u64) -> Self {
        Self { sender, sent: 0 }
    }

    pub(super) fn next(&mut self) -> u64 {
        self.sent += 1;
        self.sender << SENDER_SHIFT | (self.sent - 1)
    }

    pub(super) fn send(&mut self, tx: &Tx<u64>, count: u64) {
        (0..count).for_each(|_| tx.try_send(self.next()).unwrap());
    }
}

/// What one receiver got, in order.
pub(super) type Inbox = Vec<u64>;

pub(super) fn receive(rx: &mut Rx<u64>, inbox: &mut Inbox, most: u64) {
    inbox.extend((0..most).map_while(|_| rx.try_recv().ok()));
}

/// Checks that each receiver saw each sender's messages in order, and that together they saw
/// every message once. `outboxes` is indexed by sender.
pub(super) fn audit(outboxes: &[Outbox], inboxes: &[Inbox]) {
    let mut seen: Vec<Vec<bool>> = outboxes
        .iter()
        .map(|outbox| vec![false; outbox.sent as usize])
        .collect();
    for inbox in inboxes {
        let mut latest = vec![None; outboxes.len()];
        for message in inbox {
            let (sender, number) = (
                (message >> SENDER_SHIFT) as usize,
                message % (1 << SENDER_SHIFT),
            );
            assert!(
                latest[sender].replace(number) < Some(number),
                "{number} of sender {sender} is out of order"
            );
            let twice = std::mem::replace(&mut seen[sender][number as usize], true);
            assert!(!twice, "{number} of sender {sender} came twice");
        }
    }
    for (sender, seen) in seen.iter().enumerate() {
        assert_eq!(
            seen.iter().position(|seen| !seen),
            None,
            "a message of sender {sender} is lost"
        );
    }
}

/// The backlog that [`pass`] builds up and takes down again and again.
const BACKLOG: u64 = 4000;

/// Window 1, which is also the default, a window of many segments, and no reuse at all.
pub(super) const WINDOWS: [u64; 3] = [1, 10_000, u64::MAX];

/// The most heap that [`pass`] may see beside one stalled thread, unless reuse is off.
fn heap_limit(window: u64) -> Option<u64> {
    // About eleven segments of the streaming size: the backlog, the spares and those held back.
    const SEGMENTS: u64 = 320 << 10;
    const SLOT_BYTES: u64 = 10;
    // One and a half windows rest on the retired list, and a stalled sweep holds as many again.
    (window < u64::MAX).then(|| SEGMENTS + 3 * window * SLOT_BYTES)
}

/// Moves at least `messages` through the channel, and checks that its heap stays bounded. It always
/// moves more bytes than that bound, so it fails if reclamation has stopped.
pub(super) fn pass(
    messages: u64,
    window: u64,
    (tx, outbox): (&Tx<u64>, &mut Outbox),
    (rx, inbox): (&mut Rx<u64>, &mut Inbox),
) {
    let limit = heap_limit(window);
    let beyond_limit = limit.map_or(0, |limit| limit / size_of::<u64>() as u64 + 1);
    for _ in 0..messages.max(beyond_limit).div_ceil(BACKLOG) {
        outbox.send(tx, BACKLOG);
        let heap = tx.stats().heap_bytes as u64;
        assert!(
            limit.is_none_or(|limit| heap < limit),
            "the heap grew to {heap} bytes"
        );
        let before = inbox.len();
        receive(rx, inbox, u64::MAX);
        assert!(
            inbox.len() - before >= BACKLOG as usize,
            "said Empty with messages queued"
        );
    }
}
