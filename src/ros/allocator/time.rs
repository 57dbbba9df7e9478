//! The node's clock, timed ticks, and the order of stamps.

use std::time::{Duration, Instant};

use r2r::builtin_interfaces::msg::Time;

use crate::ros::node::{IDLE, Inbox, Node};
use crate::ros::{Error, convert, topics};

/// The wall clock, or the simulation's.
pub struct Clock {
    started: Instant,
    simulation: Option<Simulation>,
}

struct Simulation {
    inbox: Inbox<r2r::rosgraph_msgs::msg::Clock>,
    /// The newest time and the sum of all its steps forward (ns).
    now: Option<i64>,
    advanced: i64,
}

impl Clock {
    pub fn new(node: &mut Node, use_sim_time: bool) -> Result<Self, Error> {
        let inbox = use_sim_time.then(|| node.subscribe(topics::CLOCK)).transpose()?;
        Ok(Self {
            started: Instant::now(),
            simulation: inbox.map(|inbox| Simulation { inbox, now: None, advanced: 0 }),
        })
    }

    pub fn update(&mut self, node: &mut Node) {
        let Some(Simulation { inbox, now, advanced }) = &mut self.simulation else { return };
        if let Some(time) = inbox.newest().map(|message| convert::nanoseconds(&message.clock)) {
            *advanced = advanced.saturating_add(now.replace(time).map_or(0, |before| (time - before).max(0)));
        } else if now.is_none() && self.started.elapsed() > Duration::from_secs(5) {
            node.warn(
                "use_sim_time is set but no clock is published, so timeouts and timed ticks stand still",
            );
        }
    }

    /// The time for stamps (ns). It is zero until a simulation's clock arrives.
    pub fn now(&self) -> i64 {
        self.simulation.as_ref().map_or_else(convert::wall_time, |simulation| simulation.now.unwrap_or(0))
    }

    /// The time of a `stamp` (s), with zero meaning now.
    pub fn time_of(&self, stamp: &Time) -> f64 {
        convert::seconds(
            Some(convert::nanoseconds(stamp)).filter(|&stamp| stamp != 0).unwrap_or_else(|| self.now()),
        )
    }

    /// The time for timeouts (s). It never goes back, whatever the clock does.
    pub fn uptime(&self) -> f64 {
        self.simulation
            .as_ref()
            .map_or_else(|| self.started.elapsed().as_secs_f64(), |s| convert::seconds(s.advanced))
    }

    /// The time for stamps at an [`Clock::uptime`] that is close to the present one (s).
    pub fn time_at(&self, uptime: f64) -> f64 {
        convert::seconds(self.now()) + (uptime - self.uptime())
    }

    /// How long to wait for messages in order to wake at the [`Clock::uptime`] `due`. A simulation's
    /// clock wakes the node by itself.
    pub fn wait_for(&self, due: f64) -> Duration {
        if self.simulation.is_some() {
            IDLE
        } else {
            Duration::from_secs_f64((due - self.uptime()).clamp(0.0, 1.0))
        }
    }
}

/// Ticks at a fixed rate. After a stall it goes on from now, without a burst.
pub struct Timer {
    period: f64,
    /// The uptimes for which the last tick was due, and the next is.
    pub last: f64,
    pub due: f64,
}

impl Timer {
    pub fn new(rate: f64) -> Self {
        Self { period: rate.recip(), last: 0.0, due: 0.0 }
    }

    pub fn ticks(&mut self, uptime: f64) -> bool {
        let late = uptime - self.due;
        // The margin keeps rounding from skipping a step of a clock that runs at this very rate.
        let ticks = late >= -1e-6 * self.period;
        if ticks {
            self.last = if late < self.period { self.due } else { uptime };
            self.due = self.last + self.period;
        }
        ticks
    }
}

/// Drops samples that overtook each other, and follows a clock that jumps back.
#[derive(Default)]
pub struct StampOrder {
    newest: i64,
    dropped: usize,
}

impl StampOrder {
    /// A sample that is older than this (ns) was not merely reordered.
    const JUMP: i64 = 100_000_000;
    /// Nor are more than this many in a row.
    const MAX_REORDERED: usize = 2;

    /// The sample's time (s), with a zero stamp meaning now.
    pub fn admit(&mut self, stamp: &Time, clock: &Clock) -> Result<f64, String> {
        let (time, stamp) = (clock.time_of(stamp), convert::nanoseconds(stamp));
        if stamp == 0 {
            return Ok(time);
        }
        let behind = self.newest.saturating_sub(stamp);
        if (1..Self::JUMP).contains(&behind) && self.dropped < Self::MAX_REORDERED {
            self.dropped += 1;
            return Err(format!("its stamp is {} ms older than one already used", behind as f64 / 1e6));
        }
        *self = Self { newest: stamp, dropped: 0 };
        Ok(time)
    }
}
