//! The settings of a queue.

/// A drained segment may be reused as soon as the head has taken one ticket past it.
const DEFAULT_WINDOW: u64 = 1;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Config {
    window: u64,
    /// The tests fix the segment size, to meet boundaries often.
    #[cfg(test)]
    pub(crate) fixed_slots: Option<usize>,
}

impl Config {
    pub(crate) const DEFAULT: Self = Self {
        window: DEFAULT_WINDOW,
        #[cfg(test)]
        fixed_slots: None,
    };

    /// A window of 0 would let a cursor that ends at the head's cycle be reused, so it is 1.
    pub(crate) const fn with_window(mut self, cycles: u64) -> Self {
        self.window = if cycles == 0 { 1 } else { cycles };
        self
    }

    #[inline]
    pub(super) fn window(&self) -> u64 {
        self.window
    }
}
