//! Topics that repeat one stamp, as a stuck relay does.

use r2r::builtin_interfaces::msg::Time;

use super::config::Config;
use crate::ros::convert;

/// A topic with no timeout is flagged after this long, and any stays flagged for this long (s).
const FLAG_TIME: f64 = 0.5;

/// One topic's newest stamp, and the uptime at which it first came.
#[derive(Default)]
pub struct LastStamp(i64, f64);

/// The topic that was last seen to be stuck, and the uptime of that.
#[derive(Default)]
pub struct Repeats(Option<(String, f64)>);

impl Repeats {
    /// The uptime at which a message counts as having arrived, unless it counts as lost.
    pub fn arrival(
        &mut self,
        topic: &str,
        last: &mut LastStamp,
        stamp: &Time,
        timeout: f64,
        config: &Config,
        uptime: f64,
    ) -> Option<f64> {
        // A zero stamp means now, so it never repeats.
        let stamp = convert::nanoseconds(stamp);
        if stamp == 0 || stamp != last.0 {
            *last = LastStamp(stamp, uptime);
        }
        let repeated_for = uptime - last.1;
        if repeated_for > if timeout.is_finite() { timeout } else { FLAG_TIME } {
            self.0 = Some((topic.into(), uptime));
        }
        if config.repeats_are_lost { (repeated_for <= timeout).then_some(last.1) } else { Some(uptime) }
    }

    /// A topic that is stuck at this `uptime`.
    pub fn stuck(&self, uptime: f64) -> Option<&str> {
        self.0.as_ref().filter(|(_, seen)| uptime - seen < FLAG_TIME).map(|(topic, _)| topic.as_str())
    }
}
