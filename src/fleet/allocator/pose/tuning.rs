//! The numbers that vehicles are flown by. Pairs are linear and angular, and all is in SI units.

/// The natural frequency and the damping ratio of the spring that holds a vehicle in its place.
/// With 50 ms from a pose to its thrust, 13 rad/s begins to ring.
pub const BANDWIDTH: f64 = 8.0;
pub const DAMPING: f64 = 0.8;
/// The most acceleration that it asks for.
pub const STRONGEST_SPRING: [f64; 2] = [6.0, 40.0];
/// The time constant that rounds its steps from pose to pose, which tilts could not follow.
pub const SMOOTHING: f64 = 0.006;
/// The time constant of the mean that stands in for it without a pose.
pub const MEMORY: f64 = 0.3;

/// The rate at which the trim takes over from the spring.
pub const LEARNING_RATE: f64 = BANDWIDTH / 4.0;
/// The range of the learnt thrust, and the most acceleration that is learnt beside it.
pub const THRUST_SCALES: [f64; 2] = [0.6, 1.4];
pub const LARGEST_BIAS: [f64; 2] = [1.5, 15.0];
/// A pad that is off its seat by less may be flat on it, for all that a pose can tell.
pub const PLAY: [f64; 2] = [0.002, 0.004];

/// A pose is lost after this long without a new one.
pub const TIMEOUT: f64 = 0.1;
/// A pose is carried along its twist for at most this long.
pub const LONGEST_LEAD: f64 = 0.03;
/// The time constant of a twist that is worked out from poses.
pub const DIFFERENCING: f64 = 0.015;
/// A pose has jumped if it is this far from where the last one led, or its twist is this far from the last.
pub const JUMP: [f64; 2] = [0.012, 0.03];
pub const TWIST_JUMP: [f64; 2] = [0.5, 3.0];

/// A seat is the mean of the poses over this time.
pub const SEATING: f64 = 0.04;
/// A pad that is this far from its seat is off it. That is five times what a grip may slip.
pub const OFF_SEAT: [f64; 2] = [0.1, 0.2];
/// A pad that slides is judged this far ahead. Its vehicle starts to tumble as soon as friction fails.
pub const FORESIGHT: f64 = 0.15;
/// A free vehicle that is this far from its guide cannot follow it.
pub const LEASH: f64 = 0.25;

/// The triple pole of a guide, and its top speed and acceleration.
pub const GUIDE_BANDWIDTH: f64 = 7.0;
pub const TOP_SPEED: [f64; 2] = [1.0, 1.5];
pub const TOP_ACCELERATION: [f64; 2] = [2.5, 5.0];
/// A parked vehicle carries this part of its weight, and takes off if it falls at this speed.
pub const IDLE: f64 = 0.05;
pub const FALLING: f64 = 0.3;
/// A vehicle leaves the floor straight up, by at least this much.
pub const CLIMB: f64 = 0.15;
/// Thrust, squeeze and load each take this long to come and go.
pub const RAMP: f64 = 0.3;
/// A reserve of push that gave way to the wrench takes this long to return.
pub const RECOVERY: f64 = 3.0;

/// A gate is this far behind its seat.
pub const GATE: f64 = 0.3;
/// A vehicle is at a place if it is this near. A true seat may be as far again from the fleet file's.
pub const NEAR: f64 = 0.04;
/// The speed at which it closes in from there.
pub const CREEP: f64 = 0.04;
/// A vehicle that is held back by this much has touched.
pub const TOUCH: f64 = 0.006;
/// A payload is at rest under this speed, and is set down under this part of its weight.
pub const AT_REST: f64 = 0.1;
pub const SET_DOWN: f64 = 0.25;

/// The bandwidth under which a vehicle's unexplained acceleration counts as steady.
pub const JOLT_BANDWIDTH: f64 = 5.0;
/// A jolt is this many standard deviations of speed, and at least this speed.
pub const JOLT: [f64; 2] = [4.5, 0.006];
/// It confirms a reading that fell to zero within this time.
pub const JOLT_WINDOW: f64 = 0.25;
