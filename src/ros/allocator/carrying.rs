//! The service `grip`, the topic `carry_status`, and what the log says of both.

use r2r::Publisher;
use r2r::builtin_interfaces::msg::Time;
use r2r::dcc_fleet::msg::CarryStatus;
use r2r::std_msgs::msg::Header;
use r2r::std_srvs::srv::SetBool;

use super::context::Context;
use crate::fleet::{Allocator, Hindrance, Joint, Phase, ROTORS, RotorSet, Tracking};
use crate::ros::convert::PAYLOAD_FRAME;
use crate::ros::node::{self, Service};
use crate::ros::{Error, topics};

/// The time between two statuses (s).
const PERIOD: f64 = 0.01;
/// Missing poses are looked for once the fleet has been at work for this long, and then this often (s).
const DISCOVERY_TIME: f64 = 1.0;
const LOOK_PERIOD: f64 = 0.1;

pub struct Carrying {
    service: Service<SetBool::Service>,
    statuses: Publisher<CarryStatus>,
    /// The time of the last status (s).
    reported: f64,
    /// What the log has told.
    told_blind: bool,
    told_lost: bool,
    told_setback: Option<Hindrance>,
    /// The uptime at which to look for poses.
    look_at: Option<f64>,
}

impl Carrying {
    pub fn new(Context { node, .. }: &mut Context) -> Result<Self, Error> {
        Ok(Self {
            service: node.service(topics::GRIP)?,
            statuses: node.publisher(topics::CARRY_STATUS, 10)?,
            reported: f64::NEG_INFINITY,
            told_blind: false,
            told_lost: false,
            told_setback: None,
            look_at: None,
        })
    }

    pub fn serve(&mut self, Context { node, allocator, .. }: &mut Context) {
        self.service.serve(|&SetBool::Request { data: grip }| {
            let (result, doing) =
                if grip { (allocator.grip(), "gripping") } else { (allocator.release(), "letting go") };
            let refusal =
                |hindrance: Hindrance| format!("refused: {}", hindrance.describe(allocator.fleet()));
            let message = result.map_or_else(refusal, |()| doing.into());
            node.info(format_args!("{}: {message}", topics::GRIP));
            SetBool::Response { success: result.is_ok(), message }
        });
    }

    /// Call after each tick, with its `stamp`.
    pub fn report(&mut self, stamp: &Time, context: &mut Context) {
        mark_stopped_rotors(context);
        self.tell_setbacks(context);
        self.tell_lost_poses(context);
        let Context { node, clock, allocator, .. } = context;
        // A clock that stands still must not silence it.
        let time = clock.time_of(stamp);
        if time == self.reported || (time - self.reported).abs() > 0.999 * PERIOD {
            self.reported = time;
            if node::subscribers(&self.statuses) > 0 {
                node.publish(&self.statuses, &status(stamp.clone(), allocator));
            }
        }
    }

    fn tell_setbacks(&mut self, Context { node, allocator, .. }: &Context) {
        let (lost, setback) = (allocator.is_payload_lost(), allocator.setback());
        if lost && !self.told_lost {
            node.warn_always("the payload is lost, so the vehicles stop pushing and hover".into());
        }
        if let Some(setback) = setback.filter(|_| setback != self.told_setback) {
            node.warn_always(format!("gave up: {}", setback.describe(allocator.fleet())));
        }
        (self.told_lost, self.told_setback) = (lost, setback);
    }

    /// Poses get some time to be discovered. After that, a fleet with none is told once, and any other of each that is missing.
    fn tell_lost_poses(&mut self, Context { node, clock, allocator, .. }: &mut Context) {
        let at_work = allocator.is_armed() && allocator.has_aim();
        if !at_work || clock.uptime() < *self.look_at.get_or_insert(clock.uptime() + DISCOVERY_TIME) {
            return;
        }
        self.look_at = Some(clock.uptime() + LOOK_PERIOD);
        let has_pose = |vehicle| Some(allocator.vehicle_status(vehicle)?.tracking == Tracking::Tracked);
        if let Some((name, tracking)) = untracked(allocator).next() {
            node.warn(format_args!("{name} {tracking}"));
        } else if (0..allocator.fleet().size()).find_map(has_pose) == Some(false) && !self.told_blind {
            self.told_blind = true;
            node.warn_always(format!(
                "flying blind: no vehicle sends NAME/{}, so nothing keeps the pads on their seats",
                topics::VEHICLE_ODOMETRY
            ));
        }
    }
}

/// The vehicles with pads whose poses do not count, and why. A fleet that uses no poses has none.
pub fn untracked(allocator: &Allocator) -> impl Iterator<Item = (&String, Tracking)> {
    let mounts = allocator.fleet().mounts().iter().enumerate();
    let pads = mounts
        .filter_map(|(vehicle, mount)| Some((&mount.name, allocator.vehicle_status(vehicle)?.tracking)));
    let in_use = allocator.is_apart() || pads.clone().any(|(_, tracking)| tracking != Tracking::Unheard);
    pads.filter(move |&(_, tracking)| in_use && tracking != Tracking::Tracked)
}

fn mark_stopped_rotors(context: &mut Context) {
    let is_news =
        |&(vehicle, rotors): &(usize, RotorSet)| rotors.without(context.marked[vehicle]) != RotorSet::NONE;
    let Some((vehicle, rotors)) = context.allocator.stopped_rotors().find(is_news) else { return };
    let (fleet, marked) = (context.allocator.fleet(), &mut context.marked[vehicle]);
    let mount = &fleet.mounts()[vehicle];
    for rotor in (0..ROTORS).filter(|&rotor| rotors.without(*marked).contains(rotor)) {
        let joint = fleet.actuation(mount).joint_name(Joint::Rotor(rotor)).unwrap_or_default();
        context.node.warn_always(format!(
            "{}/{joint} reads zero and its vehicle felt the loss, so it is marked as failed",
            mount.name
        ));
    }
    *marked = marked.with(rotors);
    context.update_failures(vehicle, false);
}

fn status(stamp: Time, allocator: &Allocator) -> CarryStatus {
    let vehicles = || (0..allocator.fleet().size()).map(|vehicle| allocator.vehicle_status(vehicle));
    CarryStatus {
        header: Header { stamp, frame_id: PAYLOAD_FRAME.into() },
        phase: vehicles().map(|status| code(status.map_or(Phase::Gripping, |status| status.phase))).collect(),
        has_pose: vehicles()
            .map(|status| status.is_some_and(|status| status.tracking == Tracking::Tracked))
            .collect(),
        slip: vehicles().map(|status| status.map_or(0.0, |status| status.slip)).collect(),
        thrust_scale: vehicles().map(|status| status.map_or(1.0, |status| status.thrust_scale)).collect(),
        payload_lost: allocator.is_payload_lost(),
        setback: allocator.setback().map(|setback| setback.describe(allocator.fleet())).unwrap_or_default(),
    }
}

fn code(phase: Phase) -> u8 {
    match phase {
        Phase::Parked => CarryStatus::PARKED as u8,
        Phase::Free => CarryStatus::FREE as u8,
        Phase::Approaching => CarryStatus::APPROACHING as u8,
        Phase::Squeezing => CarryStatus::SQUEEZING as u8,
        Phase::Gripping => CarryStatus::GRIPPING as u8,
        Phase::Releasing => CarryStatus::RELEASING as u8,
    }
}
