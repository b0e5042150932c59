//! Who takes part in which comparison.

use std::time::Duration;

use super::message::Message;
use super::peers::*;
use super::workload::{Shape, Workload};
use super::{tasks, threads};

type Runner = fn(&Workload) -> Option<Duration>;

#[derive(Clone, Copy)]
pub struct Contender {
    pub name: &'static str,
    on_threads: Runner,
    on_tasks: Runner,
}

impl Contender {
    /// `None` if it cannot run the workload.
    pub fn run(&self, workload: &Workload) -> Option<Duration> {
        match workload.shape {
            Shape::Tasks | Shape::PingPong => (self.on_tasks)(workload),
            _ => (self.on_threads)(workload),
        }
    }

    pub fn is_ours(&self) -> bool {
        self.name.starts_with("cordless")
    }
}

/// Lists `name: type on threads, type on tasks`, with `_` where there is none.
macro_rules! contenders {
    (@runner $module:ident _) => { |_| None };
    (@runner $module:ident $peer:ident) => { $module::run::<$peer, M> };
    ($($name:literal: $on_threads:tt, $on_tasks:tt;)*) => {{
        // crossfire asks to be told about the machine, so that it spins only where that helps.
        crossfire::detect_backoff_cfg();
        vec![$(Contender {
            name: $name,
            on_threads: contenders!(@runner threads $on_threads),
            on_tasks: contenders!(@runner tasks $on_tasks),
        }),*]
    }};
}

pub fn unbounded<M: Message>() -> Vec<Contender> {
    contenders! {
        "cordless": Root, Root;
        "cordless mpsc": Mpsc, Mpsc;
        "tokio": Tokio, Tokio;
        "async-channel": AsyncChannel, AsyncChannel;
        "flume": Flume, Flume;
        "kanal": Kanal, Kanal;
        "crossfire": FireThreads, FireTasks;
        "crossfire mpsc": FireMpscThreads, FireMpscTasks;
        "crossbeam": Crossbeam, _;
    }
}

pub fn bounded<M: Message>() -> Vec<Contender> {
    contenders! {
        "cordless": BoundedRoot, BoundedRoot;
        "cordless mpsc": BoundedMpsc, BoundedMpsc;
        "tokio": BoundedTokio, BoundedTokio;
        "async-channel": BoundedAsyncChannel, BoundedAsyncChannel;
        "flume": BoundedFlume, BoundedFlume;
        "kanal": BoundedKanal, BoundedKanal;
        "crossfire mpsc": BoundedFireThreads, BoundedFireTasks;
        "crossbeam": BoundedCrossbeam, _;
        "tachyonix": _, Tachyonix;
    }
}

pub fn rings<M: Message>() -> Vec<Contender> {
    contenders! {
        "cordless spsc": Ring, Ring;
        "tokio": BoundedTokio, BoundedTokio;
        "crossfire spsc": FireRingThreads, FireRingTasks;
        "crossfire spsc, budgeted": _, FireRingBudgeted;
    }
}
