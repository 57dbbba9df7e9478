//! What a block's monitors ask of its commands: probes, and holds.
//!
//! A stuck joint and a frozen sensor read alike. Commanding the joint to its reading, while the
//! other channels take over, is right in both cases for as long as they can.

use super::health::Health;
use super::monitor::Standing;
use super::tuning::PATIENCE;
use super::watch::Quantity;
use crate::fleet::allocator::setup::Setup;
use crate::fleet::allocator::signals::Findings;
use crate::fleet::allocator::simd::{LANES, members};
use crate::fleet::{FaultKind, ROTORS, RotorSet};

impl Health {
    /// Writes the `findings` of the block with this index, and reports its stuck joints.
    pub fn conclude(&mut self, setup: &Setup, block: usize, findings: &mut Findings) {
        *findings = Findings { bias: findings.bias, probe: self.probe(), ..Findings::default() };
        for lane in members(self.open.iter().fold(0, |any, lanes| any | lanes)) {
            let geometry = setup.layout.airframe(LANES * block + lane).geometry();
            let channel_of =
                |joint: usize| joint.checked_sub(ROTORS).unwrap_or_else(|| geometry.channel_of(joint));
            let (channels, tilts) = (geometry.channels().len(), geometry.tilts().len());
            // A lone quadrotor needs every thrust.
            let spare = [if channels > 4 || setup.fleet.size() > 1 { channels / 3 } else { 0 }, tilts / 3];
            for (kind, (quantity, joints)) in self.kinds().into_iter().enumerate() {
                let suspects = joints.clone().filter(|&joint| self.monitors[joint][lane].is_suspect());
                let suspect_channels =
                    suspects.fold(0_u16, |channels, joint| channels | 1 << channel_of(joint));
                let age =
                    joints.clone().map(|joint| self.monitors[joint][lane].stuck_for()).fold(0.0, f32::max);
                // More suspects than can be spared, or no joint that moves, point to the driver. Servos can
                // lose their power together, though, so they are held after a longer wait if rotors have moved.
                let has_moved = self.quiet_for.map(|times| times[lane] < age + PATIENCE);
                let all_jammed =
                    quantity == Quantity::Tilt && has_moved == [true, false] && age > 1.5 * PATIENCE;
                let may_hold =
                    suspect_channels.count_ones() as usize <= spare[kind] && has_moved[kind] || all_jammed;
                findings.firm |= u8::from(all_jammed) << lane;

                for joint in joints {
                    let (monitor, rest) = (&mut self.monitors[joint][lane], self.watches[joint].rest.0[lane]);
                    let held = &mut findings.held[kind][channel_of(joint)].0[lane];
                    match monitor.standing {
                        Standing::OnTrial(trial) => {
                            findings.probed[joint][usize::from(!trial.upward)] |= 1 << lane
                        }
                        // It gets a probe too, so that it shows when it is free.
                        Standing::Stuck if may_hold => {
                            monitor.report(FaultKind::Stuck);
                            findings.probed[joint][0] |= 1 << lane;
                            *held = if quantity == Quantity::Speed { rest * rest.abs() } else { rest };
                        }
                        _ if monitor.fault() == Some(FaultKind::Stuck) => *held = held.min(f32::INFINITY),
                        Standing::Stuck => monitor.report(FaultKind::Frozen),
                        Standing::Implausible if self.watches[joint].is_silent(quantity, lane) => {
                            let rotor = RotorSet::rotor(joint).unwrap_or_default();
                            findings.silent[lane] = findings.silent[lane].with(rotor);
                        }
                        _ => {}
                    }
                }
            }
        }
    }
}
