//! The allocator node's parameters.

use crate::dcc::Law;
use crate::fleet::{Allocator, MAX_DELAY_TICKS, Settings};
use crate::input::InputError;
use crate::ros::parameters::{
    ACTUATOR_MODEL, FEEDBACK, FLEET_FILE, FLEET_SIZE, Kind, LOCKSTEP, Spec, Values,
};

const TIMEOUT: Kind = Kind::Real(0.0, 1e6, "s");

pub const PARAMETERS: &[Spec] = &[
    FLEET_SIZE,
    FLEET_FILE,
    ACTUATOR_MODEL,
    Spec::fixed(
        "law",
        Kind::Choice(&["predictive", "paper"]),
        "predictive",
        "The variant of DCC. `paper` is for comparison.",
    ),
    Spec::fixed(
        "interface",
        Kind::Choice(&["fleet", "joint_states", "ros2_control"]),
        "fleet",
        "One topic pair for the fleet, one per vehicle, or each vehicle's controllers.",
    ),
    FEEDBACK,
    Spec::fixed(
        "start_armed",
        Kind::Flag,
        "true",
        "Whether the rotors may turn before the service `arm` is called.",
    ),
    Spec::fixed(
        "resume_in_flight",
        Kind::Flag,
        "false",
        "With `start_armed` false, start armed if the first readings show the rotors carrying the fleet.",
    ),
    Spec::fixed(
        "start_gripping",
        Kind::Flag,
        "true",
        "Whether the vehicles are on the payload at the start. If not, they are parked until sent somewhere.",
    ),
    Spec::fixed(
        "flight_file",
        Kind::Text,
        "",
        "The pilot's flight. If it is a fetch, the vehicles start disarmed and not gripping.",
    ),
    Spec::fixed("world_frame", Kind::Text, "", "Another name for the frame `world`."),
    Spec::fixed(
        "payload_frame",
        Kind::Text,
        "",
        "Another name for the frame `payload`. Odometry of any other body is then refused.",
    ),
    Spec::fixed(
        "control_rate",
        Kind::Real(1.0, 1e5, "Hz"),
        "1000",
        "The rate of ticks that no state message drives, and the rate assumed at the start.",
    ),
    Spec::live(
        "gain",
        Kind::Real(0.1, 1e6, "1/s"),
        "500",
        "K, the rate at which the actuators approach the optimum.",
    ),
    Spec::live(
        "priority",
        Kind::Text,
        "mx my > fz > fx fy mz",
        "Groups of wrench axes. The last gives way first when the wrench is unattainable.",
    ),
    Spec::live(
        "delay_ticks",
        Kind::Count(-1, MAX_DELAY_TICKS as i64),
        "auto",
        "The delay to compensate. `auto` or -1 estimates it.",
    ),
    Spec::live(
        "noise_bandwidth",
        Kind::Real(0.0, 1e6, "1/s"),
        "50",
        "The filter on noise in the reference. 0 turns it off.",
    ),
    Spec::live(
        "max_passes",
        Kind::Count(2, 1000),
        "32",
        "The most passes over the fleet in one search. A large fleet spreads them over ticks.",
    ),
    Spec::live(
        "feedback_authority",
        Kind::Real(0.0, f64::INFINITY, "of the demand"),
        "0.3",
        "The most that corrections from readings may move the wrench. A large value lifts the bound.",
    ),
    Spec::live(
        "reference_timeout",
        TIMEOUT,
        "0.5",
        "The reference is lost after this long without one. 0 is never.",
    ),
    Spec::live(
        "reference_fallback",
        Kind::Choice(&["hover", "hold"]),
        "hover",
        "Then carry what was being carried, or keep the last reference.",
    ),
    Spec::live("state_timeout", TIMEOUT, "0.1", "The state is lost after this long without one. 0 is never."),
    Spec::live(
        "state_fallback",
        Kind::Choice(&["open_loop", "hold"]),
        "open_loop",
        "Then go on commanding without it, or send nothing so that the last command stands.",
    ),
    Spec::live(
        "silent_vehicle",
        Kind::Choice(&["open_loop", "fail"]),
        "open_loop",
        "When one vehicle's state is lost: assume that it obeys, or let the others take over.",
    ),
    Spec::live(
        "odometry_timeout",
        TIMEOUT,
        "0.5",
        "Odometry is lost after this long without any. 0 is never.",
    ),
    Spec::live(
        "repeated_stamps",
        Kind::Choice(&["warn", "lost"]),
        "warn",
        "When a topic repeats one stamp for longer than its timeout: only warn, or count it as lost.",
    ),
    Spec::fixed(
        "realtime_priority",
        Kind::Count(0, 99),
        "0",
        "The SCHED_FIFO priority of all threads. 0 keeps the normal scheduler.",
    ),
    Spec::fixed("cpu_affinity", Kind::Text, "", "The CPUs to run on, such as `2` or `2,3`. Empty is any."),
    Spec::fixed("lock_memory", Kind::Flag, "false", "Keep the process out of swap."),
    LOCKSTEP,
    Spec::fixed("use_sim_time", Kind::Flag, "false", "Run timeouts and timed ticks on `/clock`."),
];

/// The parameters that a tick reads. Timeouts are in s, and infinite for never.
pub struct Config {
    pub settings: Settings,
    pub feedback: bool,
    pub feedback_authority: f64,
    pub reference_timeout: f64,
    pub state_timeout: f64,
    pub odometry_timeout: f64,
    pub hover_without_reference: bool,
    pub command_without_state: bool,
    pub fail_silent_vehicles: bool,
    pub repeats_are_lost: bool,
}

impl Config {
    pub fn new(values: &Values) -> Result<Self, InputError> {
        let timeout =
            |name| Some(values.real(name)).filter(|&timeout| timeout > 0.0).unwrap_or(f64::INFINITY);
        let defaults = Settings::default();
        Ok(Self {
            settings: Settings {
                law: if values.text("law") == "paper" { Law::Paper } else { Law::Predictive },
                actuator_model: values.actuator_model(),
                gain: values.real("gain"),
                control_rate: values.real("control_rate"),
                priority: values.text("priority").parse()?,
                delay_ticks: values.count("delay_ticks"),
                noise_bandwidth: values.real("noise_bandwidth"),
                max_passes: values.count("max_passes").unwrap_or(defaults.max_passes),
                ..defaults
            },
            feedback: values.flag("feedback"),
            feedback_authority: values.real("feedback_authority"),
            reference_timeout: timeout("reference_timeout"),
            state_timeout: timeout("state_timeout"),
            odometry_timeout: timeout("odometry_timeout"),
            hover_without_reference: values.text("reference_fallback") == "hover",
            command_without_state: values.text("state_fallback") == "open_loop",
            repeats_are_lost: values.text("repeated_stamps") == "lost",
            fail_silent_vehicles: values.text("silent_vehicle") == "fail",
        })
    }

    /// Gives the `allocator` its part of these.
    pub fn apply(&self, allocator: &mut Allocator) -> Result<(), InputError> {
        allocator.set_settings(self.settings)?;
        allocator.set_feedback_authority(self.feedback_authority)
    }
}
