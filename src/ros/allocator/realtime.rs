//! Real-time scheduling, CPU affinity and memory locking. The system may deny each.

use crate::input::InputError;
use crate::ros::node::Node;
use crate::ros::parameters::Values;

/// Applies the options to every thread, those of the middleware included.
pub fn apply(node: &mut Node, values: &Values) -> Result<(), InputError> {
    let cpus = parse_cpus(values.text("cpu_affinity"))?;
    let priority = values.count("realtime_priority").unwrap_or(0);
    let mut attempt = |name, remedy, result: std::io::Result<()>| {
        if let Err(error) = result {
            node.warn(format_args!("{name} was denied: {error}; {remedy}. Running without it"));
        }
    };
    if priority > 0 {
        attempt(
            "realtime_priority",
            "raise `ulimit -r`",
            for_each_thread(|thread| set_priority(thread, priority)),
        );
    }
    if !cpus.is_empty() {
        attempt(
            "cpu_affinity",
            "check that these CPUs exist",
            for_each_thread(|thread| set_affinity(thread, &cpus)),
        );
    }
    if values.flag("lock_memory") {
        // SAFETY: the call takes flags alone.
        attempt(
            "lock_memory",
            "raise `ulimit -l`",
            check(unsafe { libc::mlockall(libc::MCL_CURRENT | libc::MCL_FUTURE) }),
        );
    }
    Ok(())
}

fn parse_cpus(text: &str) -> Result<Vec<usize>, InputError> {
    let cpus = text.split([',', ' ']).filter(|cpu| !cpu.is_empty());
    let parsed: Option<_> =
        cpus.map(|cpu| cpu.parse().ok().filter(|&cpu| cpu < libc::CPU_SETSIZE as usize)).collect();
    parsed.ok_or_else(|| {
        InputError::new("cpu_affinity", format!("must be CPU numbers such as `2,3`, not `{text}`"))
    })
}

fn for_each_thread(apply: impl Fn(libc::pid_t) -> std::io::Result<()>) -> std::io::Result<()> {
    let threads = std::fs::read_dir("/proc/self/task")?.flatten();
    threads.filter_map(|thread| thread.file_name().to_str()?.parse().ok()).try_for_each(apply)
}

fn set_priority(thread: libc::pid_t, priority: usize) -> std::io::Result<()> {
    let parameter = libc::sched_param { sched_priority: priority as libc::c_int };
    // SAFETY: the pointer is to a live value, which the call only reads.
    check(unsafe { libc::sched_setscheduler(thread, libc::SCHED_FIFO, &parameter) })
}

fn set_affinity(thread: libc::pid_t, cpus: &[usize]) -> std::io::Result<()> {
    // SAFETY: all zeros is the empty set, every index is below CPU_SETSIZE, and the size is the set's.
    check(unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        cpus.iter().for_each(|&cpu| libc::CPU_SET(cpu, &mut set));
        libc::sched_setaffinity(thread, size_of_val(&set), &set)
    })
}

fn check(status: libc::c_int) -> std::io::Result<()> {
    if status == 0 { Ok(()) } else { Err(std::io::Error::last_os_error()) }
}
