//! Judging one joint's readings against its model, and learning how the two differ.
//!
//! The true lag and delay are never known exactly, so a healthy joint may be anywhere that the
//! model has lately been. Only the distance of a reading from that *envelope* counts as an error.
//! A wrong lag therefore causes no correction, and the correction cannot ring with it.

use crate::dcc::minmod;
use crate::fleet::FaultKind;

/// The rate at which a correction is learnt (1/s). It is well damped with a lag of 0.1 s and a delay of 30 ms.
const LEARNING_RATE: f64 = 6.0;
/// The time constant of the filter on the readings that show whether a joint moves (s).
const SMOOTHING: f64 = 0.1;
/// A filtered reading has moved once it changes by this much (of full speed, or rad).
const MOVED: f64 = 0.01;
/// The same for a stuck joint, which noise must not release.
const FREED: f64 = 0.025;
/// A joint is stuck if its command moves by this much and it does not follow within the time.
const STUCK_DISTANCE: f64 = 0.03;
const STUCK_TIME: f64 = 0.3;
/// A larger correction is reported.
const NOTABLE: f64 = 0.05;
/// No single reading counts for more than this time (s).
const LONGEST_STEP: f64 = 0.05;
/// A fault is reported for this long after it last showed (s).
pub const REPORT_TIME: f64 = 1.0;

/// No rotor turns faster than this, as a part of its full speed.
pub const IMPOSSIBLE_SPEED: f64 = 1.3;
/// Under this part of its full speed, a rotor's readings teach nothing.
const LEAST_SPEED: f64 = 0.15;

/// What a joint's value is, which sets the form and the bounds of its correction.
#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    /// A part of the full speed. The joint settles at `(1 + correction) · command`.
    Speed,
    /// In rad. The joint settles at `command + correction`.
    Tilt,
}

impl Quantity {
    /// The change of the value per unit of correction.
    fn sensitivity(self, nominal: f64) -> f64 {
        if self == Self::Speed { nominal } else { 1.0 }
    }

    /// The command under which a joint with this `correction` settles at `value`.
    fn nominal(self, value: f64, correction: f64) -> f64 {
        if self == Self::Speed { value / (1.0 + correction) } else { value - correction }
    }

    /// The bounds of the correction. A rotor at half the speed is beyond them, because a wrong pole
    /// count reads so, while one at half the thrust is within them.
    fn bounds(self) -> [f64; 2] {
        if self == Self::Speed { [-0.4, 0.25] } else { [-0.1, 0.1] }
    }

    /// How far beyond those bounds a reading may lie, below and above. Rotors may have an idle
    /// speed that the fleet file does not mention.
    fn tolerances(self) -> [f64; 2] {
        if self == Self::Speed { [0.02, 0.1] } else { [0.05, 0.05] }
    }

    /// A correction is applied once it changes the value by the first of these, and until it falls
    /// under the second. So the noise of healthy joints never reaches the commands.
    fn thresholds(self) -> [f64; 2] {
        if self == Self::Speed { [0.008, 0.002] } else { [0.005, 0.002] }
    }
}

/// Where a joint that matched the fleet file would be, and where it would lately have been.
pub struct Nominal {
    pub quantity: Quantity,
    pub value: f64,
    pub envelope: [f64; 2],
}

impl Nominal {
    /// Everywhere that a joint with a correction between these two may be.
    fn range(&self, [least, most]: [f64; 2]) -> [f64; 2] {
        let [low, high] = self.envelope;
        [low + least * self.quantity.sensitivity(low), high + most * self.quantity.sensitivity(high)]
    }
}

/// Where a joint last moved to.
#[derive(Clone, Copy, Debug)]
struct Rest {
    reading: f64,
    /// The range of commands that explain its staying there.
    commands: [f64; 2],
    /// For how long the command has been well outside that range (s).
    ignored_for: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Monitor {
    /// The newest reading, and the credible ones filtered.
    pub reading: f64,
    pub smooth: f64,
    /// When it was last updated (s).
    time: f64,
    rest: Option<Rest>,
    last_error: f64,
    learnt: f64,
    /// What is applied of `learnt`: all or nothing.
    pub correction: f64,
    pub stuck: bool,
    /// The last fault, and when it showed (s).
    fault: Option<(FaultKind, f64)>,
}

impl Monitor {
    /// For a joint that is taken to be at `value` at the time `now`, with no reading yet.
    pub fn new(value: f64, now: f64) -> Self {
        Self {
            reading: f64::NAN,
            smooth: value,
            time: now,
            rest: None,
            last_error: 0.0,
            learnt: 0.0,
            correction: 0.0,
            stuck: false,
            fault: None,
        }
    }

    /// For a joint whose first `reading` there is no model to judge by. Says whether it is possible.
    pub fn start(&mut self, quantity: Quantity, reading: f64, now: f64) -> bool {
        let limit = if quantity == Quantity::Speed { IMPOSSIBLE_SPEED } else { 1e9 };
        let possible = reading.abs() <= limit;
        if possible {
            *self = Self { reading, ..Self::new(reading, now) };
            // An arm may be jammed from the start. A speed that never changes is as likely wrong.
            let rest = Rest { reading, commands: [reading; 2], ignored_for: 0.0 };
            self.rest = (quantity == Quantity::Tilt).then_some(rest);
        } else {
            (self.reading, self.fault) = (f64::NAN, Some((excess(quantity, reading), now)));
        }
        possible
    }

    pub fn fault(&self, now: f64) -> Option<FaultKind> {
        self.fault.filter(|(_, time)| now - time < REPORT_TIME).map(|(kind, _)| kind)
    }

    /// Reports a `reading` that the joint cannot have given, and says whether it is credible.
    pub fn judge(&mut self, nominal: &Nominal, reading: f64, now: f64) -> bool {
        let quantity = nominal.quantity;
        let ([low, high], [below, above]) = (nominal.range(quantity.bounds()), quantity.tolerances());
        let fault = match reading {
            _ if self.rest.is_some_and(|rest| (reading - rest.reading).abs() < STUCK_DISTANCE) => {
                return true;
            }
            _ if (low - below..=high + above).contains(&reading) => return true,
            _ if quantity == Quantity::Speed && reading < low => FaultKind::TooSlow,
            _ => excess(quantity, reading),
        };
        self.fault = Some((fault, now));
        false
    }

    /// Judges a `reading` and learns from it. `changed_at` is when any of the vehicle's readings
    /// last changed (s).
    pub fn update(&mut self, nominal: &Nominal, reading: f64, now: f64, changed_at: f64) {
        let dt = (now - std::mem::replace(&mut self.time, now)).min(LONGEST_STEP);
        let (quantity, sensitivity) = (nominal.quantity, nominal.quantity.sensitivity(nominal.value));
        let last_error = std::mem::take(&mut self.last_error);
        self.reading = reading;
        let observed = if self.judge(nominal, reading, now) {
            self.smooth += (reading - self.smooth) * dt / (dt + SMOOTHING);
            if !self.follows(nominal, dt, now, changed_at)
                || (quantity == Quantity::Speed && nominal.value < LEAST_SPEED)
            {
                return;
            }
            let error_with = |correction: f64| {
                let [low, high] = nominal.range([correction; 2]);
                (reading - reading.max(low).min(high)) / sensitivity
            };
            // A small correction fades as soon as the readings can do without it.
            let needless = self.correction.abs() < NOTABLE && error_with(0.0) == 0.0;
            let error = if needless { -self.correction } else { error_with(self.correction) };
            // Only what two readings in a row agree on counts, so that an outlier teaches nothing.
            self.last_error = error;
            self.correction + minmod(error, last_error)
        } else if reading.is_finite() {
            // A sensor that is wrong now may have been wrong before.
            0.0
        } else {
            return;
        };
        let ([least, most], [apply, drop]) = (quantity.bounds(), quantity.thresholds());
        self.learnt = (self.learnt + LEARNING_RATE * dt * (observed - self.learnt)).clamp(least, most);
        let threshold = if self.correction == 0.0 { apply } else { drop };
        self.correction = if (self.learnt * sensitivity).abs() > threshold { self.learnt } else { 0.0 };
        if self.correction.abs() > NOTABLE && !self.fault(now).is_some_and(FaultKind::is_set_aside) {
            let weak = quantity == Quantity::Speed && self.correction < 0.0;
            self.fault = Some((if weak { FaultKind::Weak } else { FaultKind::Biased }, now));
        }
    }

    /// Whether the joint moves when it is told to. After [`STUCK_TIME`] of not doing so, it is stuck.
    fn follows(&mut self, nominal: &Nominal, dt: f64, now: f64, changed_at: f64) -> bool {
        let moved = if self.stuck { FREED } else { MOVED };
        let Some(rest) = self.rest.as_mut().filter(|rest| (self.smooth - rest.reading).abs() <= moved) else {
            (self.rest, self.stuck) = (self.new_rest(nominal), false);
            return true;
        };
        let [low, high] = rest.commands;
        let told_to_move = !(low - STUCK_DISTANCE..=high + STUCK_DISTANCE).contains(&nominal.value);
        let ignores = told_to_move && (self.reading - rest.reading).abs() < STUCK_DISTANCE;
        rest.ignored_for = if ignores { rest.ignored_for + dt } else { 0.0 };
        if self.stuck || rest.ignored_for > STUCK_TIME {
            // If no other joint has answered its command either, the feed has stopped instead.
            self.stuck |= changed_at > now - rest.ignored_for + LONGEST_STEP;
            (rest.ignored_for, self.learnt, self.correction) = (0.0, 0.0, 0.0);
            self.fault = Some((if self.stuck { FaultKind::Stuck } else { FaultKind::Frozen }, now));
        }
        !(self.stuck || told_to_move)
    }

    fn new_rest(&self, &Nominal { quantity, value, envelope: [low, high] }: &Nominal) -> Option<Rest> {
        // The command of now, the one that gives this reading by the correction, and the one that
        // gives it by the newest reading, which the filtered one trails.
        let observed = (self.reading - value) / quantity.sensitivity(value).max(LEAST_SPEED);
        let [by_correction, by_reading] =
            [self.correction, observed].map(|correction| quantity.nominal(self.smooth, correction));
        let commands = [f64::min, f64::max].map(|pick| pick(value, pick(by_correction, by_reading)));
        // A first rest is taken only once the envelope is narrow enough to vouch for it.
        let vouched = self.rest.is_some() || high - low < STUCK_DISTANCE;
        let readable = quantity == Quantity::Tilt || self.smooth > LEAST_SPEED;
        (vouched && readable).then_some(Rest { reading: self.smooth, commands, ignored_for: 0.0 })
    }
}

/// What is wrong with a reading that is too large.
fn excess(quantity: Quantity, reading: f64) -> FaultKind {
    match quantity {
        _ if !reading.is_finite() => FaultKind::NotFinite,
        Quantity::Speed => FaultKind::TooFast,
        Quantity::Tilt => FaultKind::Astray,
    }
}
