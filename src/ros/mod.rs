//! The ROS 2 nodes: messages in, messages out, and no mathematics. See `docs/nodes.md`.

pub mod allocator;
pub(crate) mod convert;
mod failures;
pub(crate) mod frames;
mod joints;
pub mod loopback;
mod middleware;
pub(crate) mod node;
pub(crate) mod parameters;
pub mod pilot;
pub(crate) mod process;
pub mod simulator;
pub(crate) mod vehicle_inboxes;

/// Why a node stopped. Its message is one line that names the cause.
pub(crate) type Error = Box<dyn std::error::Error>;

/// The names of the topics and services that join the nodes.
pub(crate) mod topics {
    pub const REFERENCE: &str = "wrench_reference";
    pub const STATE: &str = "actuator_state";
    pub const COMMAND: &str = "actuator_command";
    /// These six are in each vehicle's namespace.
    pub const VEHICLE_ODOMETRY: &str = "odometry";
    pub const VEHICLE_SETPOINT: &str = "setpoint";
    pub const JOINT_STATES: &str = "joint_states";
    pub const JOINT_COMMANDS: &str = "joint_commands";
    pub const ROTOR_COMMANDS: &str = "rotor_controller/commands";
    pub const TILT_COMMANDS: &str = "tilt_controller/commands";
    pub const ARM: &str = "arm";
    pub const SELF_TEST: &str = "self_test";
    pub const ARMED: &str = "armed";
    pub const STATUS: &str = "allocation_status";
    pub const GRIP: &str = "grip";
    pub const GRIP_STATUS: &str = "grip_status";
    pub const CARRY_STATUS: &str = "carry_status";
    pub const EXTERNAL: &str = "payload/external_wrench";
    pub const ODOMETRY: &str = "payload/odometry";
    pub const SETPOINT: &str = "payload/setpoint";
    pub const CLOCK: &str = "/clock";
}
