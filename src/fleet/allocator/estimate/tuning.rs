//! The numbers that readings are judged by. Speeds are parts of the full speed, and times are in s.

/// Each block's readings are compared with the model this often, in turn.
pub const REVIEW_PERIOD: f64 = 0.04;
/// An envelope closes with this time constant, and has this part of its width as a margin on each
/// side. That covers a lag of 0.1 s, a delay of 30 ms and the filter on the readings.
pub const ENVELOPE_LAG: f32 = 0.25;
pub const ENVELOPE_MARGIN: f32 = 0.3;
/// The time constant of that filter.
pub const SMOOTHING: f32 = 0.1;
/// The weight of each new reading in the estimate of the noise.
pub const NOISE_WEIGHT: f32 = 0.1;

/// A smaller difference is not worth correcting, as a part of the speed or in rad.
pub const RESOLUTION: f32 = 0.01;
/// A larger one is reported. It is more than a servo's dead band of 3°.
pub const NOTABLE: f32 = 0.06;
/// No rotor turns under this part of its command, or over one over it. Half the thrust is within that.
pub const LEAST_RATIO: f32 = 0.6;
/// The slack below and above those bounds. A rotor may have an idle speed that its file does not mention.
pub const SPEED_SLACK: [f32; 2] = [0.02, 0.1];
/// No servo settles further from its command (rad).
pub const LARGEST_OFFSET: f32 = 0.15;
/// A slower rotor's readings teach nothing.
pub const LEAST_SPEED: f32 = 0.15;
/// A reading may rest for this long after its joint was told to move.
pub const PATIENCE: f32 = 0.5;

/// A probe moves a joint by up to this part of its speed, or rad, to one side for a slot or two and then to the other.
pub const PROBE: f32 = 0.03;
pub const SLOT: f64 = 0.24;
/// The log of the odds at which a trial ends.
pub const PROOF: f32 = 9.0;
/// A trial lasts at most this long, and so does the pause after one that a reading did not pass.
pub const TRIAL_TIME: f32 = 8.0;
/// A fault is reported for this long after it last showed.
pub const REPORT_TIME: f32 = 1.0;
