//! Named points inside the queue's operations, where the tests can stop a thread.

macro_rules! steps {
    ($($step:ident),* $(,)?) => {
        /// What a thread has just done.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Step { $($step),* }

        #[cfg(all(test, not(any(loom, shuttle))))]
        impl Step {
            pub(crate) const ALL: &[Step] = &[$(Step::$step),*];
        }
    };
}

steps! {
    SenderReadCycle,
    SenderReadHeader,
    SenderClaimed,
    SenderWroteValue,
    SenderPinned,
    LinkerReadPoolTop,
    LinkerReadPoolLink,
    LinkerPrepared,
    LinkerLinked,
    LinkerMovedCursor,
    ReceiverReadCycle,
    ReceiverReadTail,
    ReceiverReadHeader,
    ReceiverClaimed,
    ReceiverReadValue,
    ReceiverPinned,
    ReceiverMovedCursor,
    ReclaimerTookList,
    ReclaimerApproved,
    ReclaimerFreedSlots,
    ShrinkerPinned,
    ShrinkerSealed,
    ShrinkerTookBlock,
}

impl Step {
    /// Does nothing outside the crate's own tests.
    #[inline]
    pub(crate) fn reached(self) {
        #[cfg(all(test, not(any(loom, shuttle))))]
        crate::checks::trap::reached(self);
    }
}
