//! The parameters that several nodes have.

use std::path::Path;

use r2r::ParameterValue as Value;

use super::{Kind, Overrides, Spec, Values};
use crate::fleet::{ActuatorModel, Fleet};
use crate::input::InputError;
use crate::sim::Flight;

// The fleet checks its own size, and can say why one is impossible.
pub const FLEET_SIZE: Spec = Spec::fixed(
    "fleet_size",
    Kind::Count(0, i64::MAX),
    "auto",
    "The number of vehicles. `auto` is the fleet file's, or 16.",
);
pub const FLEET_FILE: Spec =
    Spec::fixed("fleet_file", Kind::Text, "", "A fleet file. Empty is the paper's fleet.");
pub const FLIGHT_FILE: Spec =
    Spec::fixed("flight_file", Kind::Text, "", "A waypoint file. Empty is the paper's flight.");
pub const ACTUATOR_MODEL: Spec = Spec::fixed(
    "actuator_model",
    Kind::Choice(&["rotors", "virtual"]),
    "rotors",
    "The real vehicle's 18 actuators, or the paper's 24 independent states.",
);
pub const FEEDBACK: Spec = Spec::fixed(
    "feedback",
    Kind::Flag,
    "true",
    "Whether the actuators report their state. If not, the allocator ticks at `control_rate`.",
);
pub const LOCKSTEP: Spec = Spec::fixed(
    "lockstep",
    Kind::Flag,
    "false",
    "Wait for every input of a tick, so that a flight repeats. Only for `fleet.launch.xml`, which sets it.",
);
/// Every ROS node is expected to accept it. These nodes take their time from their inputs' stamps.
pub const USE_SIM_TIME: Spec =
    Spec::fixed("use_sim_time", Kind::Flag, "false", "Accepted, and without effect on this node.");

impl Overrides {
    /// The size of the largest fleet that is named. It can be had before ROS starts, when it is not
    /// yet known which values address this node. Whatever is wrong with them is reported later.
    pub fn largest_fleet(&self) -> usize {
        let sizes = self.named(FLEET_SIZE.name).filter_map(|value| match FLEET_SIZE.accept(value) {
            Ok(Value::Integer(size)) => usize::try_from(size).ok(),
            _ => None,
        });
        let of_files = self.named(FLEET_FILE.name).filter_map(|value| match value {
            // A pipe can be read only once.
            Value::String(path) if Path::new(path).is_file() => Fleet::load(Some(path.as_ref()), None).ok(),
            _ => None,
        });
        sizes.chain(of_files.map(|fleet| fleet.size())).max().unwrap_or(0)
    }
}

impl Values {
    /// The fleet that `fleet_file` and `fleet_size` describe. From now on `fleet_size` reads as its size.
    pub fn fleet(&mut self) -> Result<Fleet, InputError> {
        let fleet = Fleet::load(self.path(FLEET_FILE.name), self.count(FLEET_SIZE.name))
            .map_err(|error| located(FLEET_FILE.name, error))?;
        self.set(FLEET_SIZE.name, &Value::Integer(fleet.size() as i64))?;
        Ok(fleet)
    }

    pub fn flight(&self) -> Result<Flight, InputError> {
        Flight::load(self.path(FLIGHT_FILE.name)).map_err(|error| located(FLIGHT_FILE.name, error))
    }

    /// Whether `interface` has topics per vehicle. Virtual actuators cannot.
    pub fn per_vehicle(&self) -> Result<bool, InputError> {
        match (self.text("interface"), self.actuator_model()) {
            ("fleet", _) => Ok(false),
            (_, ActuatorModel::Rotors) => Ok(true),
            (name, ActuatorModel::Virtual) => Err(InputError::new(
                "interface",
                format!("{name} needs actuator_model rotors, because virtual states have no joints"),
            )),
        }
    }

    pub fn actuator_model(&self) -> ActuatorModel {
        if self.text(ACTUATOR_MODEL.name) == "virtual" {
            ActuatorModel::Virtual
        } else {
            ActuatorModel::Rotors
        }
    }
}

/// Names the parameter beside an error in its file.
pub fn located(parameter: &str, error: InputError) -> InputError {
    if error.file.is_some() { InputError::new(parameter, error.to_string()) } else { error }
}
