//! The description of one row of a table.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// One thread sends this many and then receives them, over and over.
    Solo(u64),
    /// A sender thread, and a receiver that spins on `try_recv`.
    Hot,
    /// Threads with blocking calls.
    Threads,
    /// Two threads that spin on the `try_` calls.
    Spinning,
    /// Tasks that do nothing but send or receive.
    Tasks,
    /// Two tasks and two channels. The time is that of a round trip.
    PingPong,

    // Each of these is described at its function in `services`.
    Actor,
    Fanout,
    PerRequest,
    Pool,
    Pipeline,
    Select,
    Batching,

    // Each of these is described at its function in `latency`.
    Creation,
    Collision {
        percentile: usize,
    },
    BesideBusyThreads,
    Timer,
    Burst,
    LongestSend,

    /// A thread sends `rate` messages a second. The figure is the receiver's CPU time.
    Paced {
        rate: u32,
    },
    /// Tasks send messages of many weights, and the capacity is a weight. The receiver takes up to
    /// `limit` at a time.
    Weighted {
        limit: usize,
    },

    // Each of these is described at its function in `calls`.
    Empty,
    Full,
    Bursts {
        length: u64,
        sleeps: bool,
    },
}

#[derive(Debug, Clone)]
pub struct Workload {
    pub name: String,
    pub shape: Shape,
    pub senders: usize,
    pub receivers: usize,
    /// `None` for an unbounded channel.
    pub capacity: Option<usize>,
    pub messages: u64,
    /// The size of a message.
    pub bytes: usize,
    /// The tokio runtime's worker threads, or `CURRENT_THREAD`.
    pub workers: usize,
    /// If set, it runs in a process that may use only this many cores.
    pub cores: Option<usize>,
}

pub const MESSAGES: u64 = 1 << 19;
/// In place of a count of workers, asks for a runtime that runs on the calling thread.
pub const CURRENT_THREAD: usize = 0;

impl Workload {
    pub fn new(name: &str, shape: Shape, senders: usize, receivers: usize) -> Self {
        Self {
            name: name.to_owned(),
            shape,
            senders,
            receivers,
            capacity: None,
            messages: MESSAGES,
            bytes: size_of::<u64>(),
            workers: 2,
            cores: None,
        }
    }

    pub fn with_messages(self, messages: u64) -> Self {
        Self { messages, ..self }
    }

    pub fn with_capacity(self, capacity: usize) -> Self {
        Self {
            capacity: Some(capacity),
            ..self
        }
    }

    pub fn with_bytes(self, bytes: usize) -> Self {
        Self { bytes, ..self }
    }

    pub fn with_workers(self, workers: usize) -> Self {
        Self { workers, ..self }
    }

    pub fn with_cores(self, cores: usize) -> Self {
        Self {
            cores: Some(cores),
            ..self
        }
    }

    pub fn with_prefix(self, prefix: &str) -> Self {
        Self {
            name: format!("{prefix}-{}", self.name),
            ..self
        }
    }

    /// A short form, which starts the runtime and touches the heap before the timed runs.
    pub fn warm_up(&self) -> Self {
        match self.shape {
            // Fewer messages would not make these shorter.
            Shape::Fanout | Shape::BesideBusyThreads | Shape::Timer => self.tiny(),
            _ => self.clone().with_messages(self.messages / 8),
        }
    }

    /// The same shape at a size that shows only that it works.
    pub fn tiny(&self) -> Self {
        let messages: u64 = match self.shape {
            Shape::Solo(burst) => burst,
            // A burst must still fit into the channel.
            Shape::Bursts { length, .. } => return self.clone().with_messages(2 * length),
            // The heaviest message must still fit.
            Shape::Weighted { .. } => return self.clone().with_messages(256),
            Shape::BesideBusyThreads => 2,
            _ => self.messages.min(256),
        };
        Self {
            messages,
            capacity: self.capacity.map(|capacity| capacity.min(16)),
            senders: self.senders.min(8),
            receivers: self.receivers.min(8),
            ..self.clone()
        }
    }
}
