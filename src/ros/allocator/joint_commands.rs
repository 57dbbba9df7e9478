//! One vehicle's commands: a `JointState`, or an array for each of two `forward_command_controller`s.

use r2r::Publisher;
use r2r::sensor_msgs::msg::JointState;
use r2r::std_msgs::msg::Float64MultiArray;

use crate::ros::node::Node;
use crate::ros::{Error, topics};

pub enum JointCommands {
    JointState(Publisher<JointState>),
    /// Fixed rotors have no tilt controller.
    Controllers {
        rotors: Publisher<Float64MultiArray>,
        tilts: Option<Publisher<Float64MultiArray>>,
    },
}

impl JointCommands {
    pub fn new(node: &mut Node, vehicle: &str, ros2_control: bool, has_tilts: bool) -> Result<Self, Error> {
        let topic = |topic| format!("{vehicle}/{topic}");
        if !ros2_control {
            return Ok(Self::JointState(node.publisher(&topic(topics::JOINT_COMMANDS), 1)?));
        }
        let tilts = has_tilts.then(|| node.publisher(&topic(topics::TILT_COMMANDS), 1)).transpose()?;
        Ok(Self::Controllers { rotors: node.publisher(&topic(topics::ROTOR_COMMANDS), 1)?, tilts })
    }

    /// Within the vehicle's namespace.
    pub fn rotor_topic(&self) -> &'static str {
        if let Self::JointState(_) = self { topics::JOINT_COMMANDS } else { topics::ROTOR_COMMANDS }
    }

    /// Sends the first `rotors` joints of `command`, and the others `with_tilts`.
    pub fn send(&self, node: &mut Node, command: &JointState, rotors: usize, with_tilts: bool) {
        let array = |values: &[f64]| Float64MultiArray { data: values.to_vec(), ..Default::default() };
        match self {
            Self::JointState(publisher) if with_tilts => node.publish(publisher, command),
            Self::JointState(publisher) => {
                let mut command = command.clone();
                command.name.truncate(rotors);
                command.position.truncate(rotors);
                command.velocity.truncate(rotors);
                node.publish(publisher, &command);
            }
            Self::Controllers { rotors: publisher, tilts } => {
                node.publish(publisher, &array(&command.velocity[..rotors]));
                if let Some(publisher) = tilts.as_ref().filter(|_| with_tilts) {
                    node.publish(publisher, &array(&command.position[rotors..]));
                }
            }
        }
    }
}
