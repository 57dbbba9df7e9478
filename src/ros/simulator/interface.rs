//! The simulated actuators' side of the two interfaces: states out, commands in.

use r2r::Publisher;
use r2r::dcc_fleet::msg::FleetActuators;
use r2r::sensor_msgs::msg::JointState;

use crate::fleet::JointValues;
use crate::ros::convert::{self, PAYLOAD_FRAME};
use crate::ros::joints::JointCodec;
use crate::ros::node::{self, Inbox, Node};
use crate::ros::{Error, topics};
use crate::sim::{Command, Simulation};

struct Vehicle {
    codec: JointCodec,
    states: Publisher<JointState>,
    commands: Inbox<JointState>,
    /// The stamp of its newest command.
    answered: Option<i64>,
}

/// Where commands come from: with a new one and its length, or with those that stand.
enum Commands {
    Fleet(Inbox<FleetActuators>, Option<Vec<f64>>, usize),
    PerVehicle(Vec<Vehicle>, Vec<JointValues>),
}

pub struct Interface {
    /// Either interface publishes this, because the viewer draws it.
    states: Publisher<FleetActuators>,
    commands: Commands,
    /// The last stamp with its readings. A state that is sent again has the same noise.
    sensed: Option<(i64, Vec<JointValues>, FleetActuators)>,
}

impl Interface {
    pub fn new(node: &mut Node, plant: &mut dyn Simulation, per_vehicle: bool) -> Result<Self, Error> {
        let commands = if per_vehicle {
            let mut vehicles = Vec::new();
            for mount in plant.fleet().mounts() {
                let topic = |topic| format!("{}/{topic}", mount.name);
                vehicles.push(Vehicle {
                    codec: JointCodec::new(plant.fleet(), mount),
                    states: node.publisher(&topic(topics::JOINT_STATES), 1)?,
                    commands: node.subscribe(&topic(topics::JOINT_COMMANDS))?,
                    answered: None,
                });
            }
            Commands::PerVehicle(vehicles, plant.sense_joint_values())
        } else {
            Commands::Fleet(node.subscribe(topics::COMMAND)?, None, plant.fleet().states())
        };
        Ok(Self { states: node.publisher(topics::STATE, 1)?, commands, sensed: None })
    }

    /// The topic that commands are awaited on.
    pub fn command_topic(&self) -> &'static str {
        if let Commands::Fleet(..) = self.commands { topics::COMMAND } else { topics::JOINT_COMMANDS }
    }

    pub fn state_subscribers(&self) -> usize {
        node::subscribers(&self.states)
    }

    pub fn send_state(&mut self, node: &mut Node, plant: &mut dyn Simulation, stamp: i64) {
        self.sensed.take_if(|(sensed, ..)| *sensed != stamp);
        let (_, joints, state) = self.sensed.get_or_insert_with(|| {
            let joints = if let Commands::PerVehicle(..) = self.commands {
                plant.sense_joint_values()
            } else {
                Vec::new()
            };
            (
                stamp,
                joints,
                FleetActuators { header: convert::header(stamp, PAYLOAD_FRAME), values: plant.sense_state() },
            )
        });
        if let Commands::PerVehicle(vehicles, _) = &mut self.commands {
            for (vehicle, joints) in vehicles.iter_mut().zip(joints) {
                node.publish(&vehicle.states, vehicle.codec.encode(joints, stamp));
            }
        }
        node.publish(&self.states, state);
    }

    /// Takes new commands. If there were any, returns the stamp that every vehicle now has one for.
    pub fn receive(&mut self, node: &mut Node) -> Option<i64> {
        match &mut self.commands {
            Commands::Fleet(inbox, command, length) => {
                let FleetActuators { header, values } = inbox.newest()?;
                let checked = convert::check_values(&values, *length);
                checked
                    .map_err(|cause| node.warn(format_args!("dropped {}: {cause}", topics::COMMAND)))
                    .ok()?;
                *command = Some(values);
                Some(convert::nanoseconds(&header.stamp))
            }
            Commands::PerVehicle(vehicles, commands) => {
                let mut any = false;
                for (Vehicle { codec, commands: inbox, answered, .. }, command) in
                    vehicles.iter_mut().zip(commands)
                {
                    let Some(message) = inbox.newest() else { continue };
                    for (place, value) in codec.decode(&message) {
                        if let Err(cause) = codec.store(place, value, command) {
                            node.warn(format_args!("dropped part of {}: {cause}", topics::JOINT_COMMANDS));
                        }
                    }
                    (*answered, any) = (Some(convert::nanoseconds(&message.header.stamp)), true);
                }
                any.then(|| vehicles.iter().map(|vehicle| vehicle.answered).min().flatten()).flatten()
            }
        }
    }

    /// Lets `dt` (s) pass for the `plant`, under the newest command.
    pub fn run(&mut self, plant: &mut dyn Simulation, dt: f64) -> std::io::Result<()> {
        match &mut self.commands {
            Commands::Fleet(_, command, _) => plant.run(command.take().map(Command::Values), dt),
            Commands::PerVehicle(_, commands) => plant.run_joints(commands, dt),
        }
    }
}
