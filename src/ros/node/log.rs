//! Logging to the console and to `/rosout`, from a thread, because a terminal or a pipe can stall.

use std::collections::HashMap;
use std::ffi::{CString, c_char, c_int};
use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};
use std::time::{Duration, Instant};

use r2r::QosProfile;
use r2r::rcl_interfaces::msg::Log;

use crate::ros::{Error, convert};

/// The least time between two warnings with one cause.
const THROTTLE: Duration = Duration::from_secs(2);
/// How many lines may wait for the console, and are kept on `/rosout`. Further ones are dropped.
const BACKLOG: usize = 1000;
/// The longest wait for the last lines at the end.
const FLUSH: Duration = Duration::from_millis(300);
/// How long a fatal error stays on `/rosout`. A node that fails at its start has yet to be discovered.
const DISCOVERY: Duration = Duration::from_millis(500);

unsafe extern "C" {
    fn rcutils_logging_logger_is_enabled_for(name: *const c_char, severity: c_int) -> bool;
}

/// Whether `--log-level` lets the `line` through.
fn is_enabled(line: &Log) -> bool {
    // SAFETY: the name is zero-terminated and outlives the call, which only reads the levels.
    CString::new(line.name.as_str())
        .is_ok_and(|name| unsafe { rcutils_logging_logger_is_enabled_for(name.as_ptr(), line.level.into()) })
}

pub struct Logger {
    name: String,
    lines: Option<SyncSender<Log>>,
    /// It is closed when the thread has written everything.
    finished: Receiver<()>,
    warned: HashMap<String, Instant>,
}

impl Logger {
    pub fn new(node: &mut r2r::Node) -> Result<Self, Error> {
        // Since Jazzy, rcl leaves this publisher to the client library, and r2r makes none.
        let qos = QosProfile::default()
            .keep_last(BACKLOG)
            .reliable()
            .transient_local()
            .lifespan(Duration::from_secs(10));
        let wanted = !std::env::args_os().any(|argument| argument == "--disable-rosout-logs");
        let rosout = wanted.then(|| node.create_publisher::<Log>("/rosout", qos)).transpose()?;
        let ((lines, waiting), (running, finished)) = (sync_channel::<Log>(BACKLOG), channel());
        std::thread::spawn(move || {
            for line in waiting.into_iter().filter(is_enabled) {
                // There is nowhere to report that a report failed.
                let _ = rosout.as_ref().map(|rosout| rosout.publish(&line));
                if line.level == Log::WARN as u8 {
                    r2r::log_warn!(&line.name, "{}", line.msg);
                } else if line.level == Log::INFO as u8 {
                    r2r::log_info!(&line.name, "{}", line.msg);
                }
            }
            drop((rosout, running));
        });
        Ok(Self { name: node.logger().into(), lines: Some(lines), finished, warned: HashMap::new() })
    }

    pub fn info(&self, message: String) {
        self.log(Log::INFO as u8, message);
    }

    pub fn warn(&self, message: String) {
        self.log(Log::WARN as u8, message);
    }

    /// For `/rosout` alone, because the process prints its own last line.
    pub fn fatal(&self, message: String) {
        self.log(Log::FATAL as u8, message);
        std::thread::sleep(DISCOVERY);
    }

    /// The cause of a warning is its text before the first digit or quotation.
    pub fn warn_throttled(&mut self, message: String) {
        let cause = message.split(|c: char| c.is_ascii_digit() || c == '`').next().unwrap_or_default();
        if self.warned.get(cause).is_none_or(|last| last.elapsed() >= THROTTLE) {
            self.warned.insert(cause.into(), Instant::now());
            self.warn(message);
        }
    }

    fn log(&self, level: u8, message: String) {
        // The message may quote a user's text, and r2r panics on a zero byte.
        let (stamp, msg) = (convert::stamp(convert::wall_time()), message.replace('\0', ""));
        let line = Log { stamp, level, name: self.name.clone(), msg, ..Log::default() };
        let _ = self.lines.as_ref().map(|lines| lines.try_send(line));
    }
}

impl Drop for Logger {
    fn drop(&mut self) {
        self.lines = None;
        let _ = self.finished.recv_timeout(FLUSH);
    }
}
