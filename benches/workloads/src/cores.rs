//! The machine's cores: how many there are, and keeping a thread to some of them.

use std::{env, fs, thread};

/// Whether `pin_to` and `confine_to` do anything on this system.
pub const CAN_PIN: bool = cfg!(target_os = "linux");

pub fn count() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// One line that says what the figures were measured on.
pub fn hardware() -> String {
    let info: String = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model: &str = info
        .lines()
        .find_map(|line| line.strip_prefix("model name")?.split_once(':'))
        .map_or("an unknown processor", |(_, model)| model.trim());
    format!(
        "{} logical cores of {model}, {} {}",
        count(),
        env::consts::ARCH,
        env::consts::OS
    )
}

/// Keeps this thread to one of the process's cores.
pub fn pin_to(index: usize) {
    keep(|cores| vec![cores[index % cores.len()]]);
}

/// Keeps this thread, and those that it starts, to the first `count` of the process's cores.
pub fn confine_to(count: usize) {
    keep(|cores| cores.iter().copied().take(count).collect());
}

#[cfg(target_os = "linux")]
fn keep(choose: impl FnOnce(&[usize]) -> Vec<usize>) {
    // SAFETY: an all-zero set is valid, the size passed is its own, and every index is within it.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        // The main thread's cores, because this one may have inherited a pin.
        assert_eq!(
            libc::sched_getaffinity(libc::getpid(), size_of_val(&set), &mut set),
            0
        );
        let allowed: Vec<usize> = (0..libc::CPU_SETSIZE as usize)
            .filter(|&core| libc::CPU_ISSET(core, &set))
            .collect();
        libc::CPU_ZERO(&mut set);
        choose(&allowed)
            .into_iter()
            .for_each(|core| libc::CPU_SET(core, &mut set));
        assert_eq!(libc::sched_setaffinity(0, size_of_val(&set), &set), 0);
    }
}

#[cfg(not(target_os = "linux"))]
fn keep(_: impl FnOnce(&[usize]) -> Vec<usize>) {}
