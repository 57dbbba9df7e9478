//! What a finished self test says.

use super::sequence::{ANSWERED, Sequence};
use crate::fleet::{Fleet, Joint, ROTORS};

/// A reading follows its command if it moves by between these parts of it.
const FOLLOWING: [f64; 2] = [0.6, 1.5];

/// A line for each joint that did not follow its own command.
pub fn findings(sequence: &Sequence, fleet: &Fleet) -> Vec<String> {
    let name = |vehicle: usize, joint: usize| {
        let mount = fleet.mounts().get(vehicle)?;
        Some(format!("{}/{}", mount.name, fleet.actuation(mount).joint_name(Joint::at(joint))?))
    };
    let mut lines = Vec::new();
    for (index, vehicle) in sequence.vehicles.iter().enumerate() {
        for &joint in &vehicle.tested {
            let (moved, part) = vehicle.answers[joint];
            // If the joint that tells vehicles apart is dead, its vehicle cannot be told.
            let kind = usize::from(joint >= ROTORS);
            let first = vehicle.tested.iter().find(|&&other| usize::from(other >= ROTORS) == kind);
            let is_told =
                vehicle.answers.iter().any(|(moved, part)| Some(moved) == first && part.abs() > ANSWERED);
            let source = if is_told { vehicle.sources[kind] } else { index };
            let finding = match () {
                () if !vehicle.readings[joint].is_finite() => "has no usable reading".into(),
                () if !vehicle.was_moved(joint) => {
                    "was not moved, because another tilt has no reading".into()
                }
                () if part.abs() < ANSWERED => {
                    format!("did not follow; its reading moved {:.2} times as far as its command", part.abs())
                }
                () if (source, moved) != (index, joint) => {
                    format!(
                        "followed the command of {}",
                        name(source, moved).unwrap_or("another vehicle".into())
                    )
                }
                () if part < 0.0 => "moved the wrong way, or its sensor has the wrong sign".into(),
                () if !(FOLLOWING[0]..=FOLLOWING[1]).contains(&part) => {
                    format!("reads {part:.2} times as much as its command; check its unit and its scale")
                }
                () => continue,
            };
            lines.push(format!("{} {finding}", name(index, joint).unwrap_or_default()));
        }
    }
    lines
}
