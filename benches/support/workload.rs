//! The workloads.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// One thread sends this many and then receives them, over and over.
    Solo(u64),
    /// A sender thread, and a receiver that spins on `try_recv`.
    Hot,
    /// Threads with blocking calls.
    Threads,
    /// Tasks on a tokio runtime with two workers.
    Tasks,
    /// Two tasks and two channels. The time is that of a round trip.
    PingPong,
}

#[derive(Clone)]
pub struct Workload {
    pub name: String,
    pub shape: Shape,
    pub senders: usize,
    pub receivers: usize,
    pub capacity: Option<usize>,
    pub messages: u64,
}

pub const MESSAGES: u64 = 1 << 19;

impl Workload {
    pub fn new(name: &str, shape: Shape, senders: usize, receivers: usize) -> Self {
        let messages = if shape == Shape::PingPong {
            MESSAGES / 8
        } else {
            MESSAGES
        };
        Self {
            name: name.to_owned(),
            shape,
            senders,
            receivers,
            capacity: None,
            messages,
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
}

pub fn unbounded() -> Vec<Workload> {
    let mut all = vec![
        Workload::new("solo-pairs", Shape::Solo(1), 1, 1),
        Workload::new("solo-burst", Shape::Solo(4096), 1, 1),
        Workload::new("hot-1p1c", Shape::Hot, 1, 1),
    ];
    let threads = [(1, 1), (4, 1), (4, 4), (64, 64)].map(|ends| ("threads", Shape::Threads, ends));
    let tasks =
        [(1, 1), (4, 1), (64, 1), (4, 4), (64, 64)].map(|ends| ("tasks", Shape::Tasks, ends));
    for (kind, shape, (senders, receivers)) in threads.into_iter().chain(tasks) {
        all.push(Workload::new(
            &format!("{kind}-{senders}p{receivers}c"),
            shape,
            senders,
            receivers,
        ));
    }
    all.push(Workload::new("tasks-pingpong", Shape::PingPong, 1, 1));
    all
}

/// Capacities 1, 64 and 1,024 with each count of senders, and one receiver.
pub fn bounded(shape: Shape, sender_counts: &[usize]) -> Vec<Workload> {
    let kind = if shape == Shape::Tasks {
        "tasks"
    } else {
        "threads"
    };
    let mut all = Vec::new();
    for capacity in [1, 64, 1024] {
        // A switch between threads for every message takes microseconds.
        let messages = match (shape, capacity) {
            (Shape::Tasks, 1) | (Shape::Threads, 64..) => MESSAGES / 8,
            (Shape::Threads, _) => MESSAGES / 128,
            _ => MESSAGES / 2,
        };
        for &senders in sender_counts {
            let workload = Workload::new(
                &format!("cap{capacity}-{kind}-{senders}p1c"),
                shape,
                senders,
                1,
            );
            all.push(workload.with_capacity(capacity).with_messages(messages));
        }
    }
    all
}
