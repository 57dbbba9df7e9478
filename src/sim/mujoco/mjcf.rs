//! A fleet as a model for MuJoCo. `docs/simulator.md` describes it.

use nalgebra::{Isometry3, Matrix3, Rotation3, SymmetricEigen, UnitQuaternion, Vector3};

use crate::fleet::{Body, Fleet, Mount, Pad, Shape, Tilt};
use crate::sim::floor::{HULL, LEGS};
use crate::sim::{BodyState, Mismatch};

/// The true friction over the fleet file's, unless a plant file gives it.
const FRICTION_MARGIN: f64 = 4.0 / 3.0;
/// A pad is four balls of this radius (m), at the corners of a square with this side (m).
const BALL: f64 = 0.01;
const PAD_SIDE: f64 = 0.16;
/// Half the edges of the flat seat on the payload that a pad presses on (m).
const SEAT: [f64; 3] = [0.25, 0.25, 0.01];
/// What a joint turns has at most this part of its vehicle's mass and of its least moment of inertia.
const JOINT_SHARE: f64 = 1e-3;
/// A servo's damping over the inertia that it turns (1/s). It is high enough to leave a first-order lag.
const SERVO_DAMPING: f64 = 4000.0;
/// The step (s). No servo lags by less than two of them.
const TIMESTEP: f64 = 1e-3;
/// The end of the name of a field with a body's principal moments.
const TRUE_MOMENTS: &str = "true_diaginertia";

/// The MJCF text of `fleet`, with the payload level at the origin.
pub fn export_mjcf(fleet: &Fleet) -> String {
    scene(fleet, &Mismatch::default(), &BodyState::default(), None, &[])
}

/// The same at the pose of `body`, with the lags and friction of `mismatch` and a `floor` at that height (m).
/// Vehicles that have a place in `parking` stand there, on legs.
pub(super) fn scene(
    fleet: &Fleet,
    mismatch: &Mismatch,
    body: &BodyState,
    floor: Option<f64>,
    parking: &[Isometry3<f64>],
) -> String {
    let pose = body.pose();
    let mut model =
        Model { fleet, mismatch, actuators: String::new(), pairs: String::new(), custom: String::new() };
    let mut carried = fleet.payload().map_or_else(String::new, |(body, shape)| model.payload(body, shape));
    let mut free = String::new();
    for (index, (mount, attachment)) in fleet.mounts().iter().zip(fleet.attachments()).enumerate() {
        let (name, on_payload) = (&mount.name, mount.seat());
        let vehicle = model.vehicle(mount);
        if let Some(pad) = attachment.pad() {
            let (seat, strut) = model.pad(mount, &pad);
            let (start, legs) =
                parking.get(index).map_or((pose * on_payload, String::new()), |start| (*start, legs()));
            carried += &seat;
            free += &free_body(&format!("{name}/base"), &start, &format!("{vehicle}{strut}{legs}"));
        } else {
            carried += &format!("<body name='{name}/base' {}>\n{vehicle}</body>\n", place(&on_payload));
        }
    }
    let floor = floor.map_or_else(String::new, |height| {
        format!("<geom name='floor' type='plane' size='0 0 1' pos='0 0 {height}' contype='1'/>\n")
    });
    let (Model { actuators, pairs, custom, .. }, gravity) = (model, fleet.gravity());
    let payload = free_body("payload", &pose, &carried);
    let text = format!(
        "<mujoco model='dcc_fleet'>\n<compiler angle='radian'/>\n\
         <option timestep='{TIMESTEP}' gravity='0 0 -{gravity}' integrator='implicitfast' cone='elliptic' impratio='100'/>\n\
         <default>\n<default class='dcc_fleet'>\n<geom contype='0' conaffinity='1' density='0'/>\n</default>\n</default>\n\
         <worldbody>\n{floor}{payload}{free}</worldbody>\n\
         <contact>\n{pairs}</contact>\n<actuator>\n{actuators}</actuator>\n<custom>\n{custom}</custom>\n</mujoco>"
    );
    indented(&text.replace('\'', "\""))
}

/// The sections that grow beside the bodies.
struct Model<'a> {
    fleet: &'a Fleet,
    mismatch: &'a Mismatch,
    actuators: String,
    pairs: String,
    custom: String,
}

impl Model<'_> {
    /// The contents of a vehicle's body.
    fn vehicle(&mut self, mount: &Mount) -> String {
        let (mass, geometry) = (self.fleet.type_of(mount).mass, self.fleet.geometry(mount));
        let inertia = mount.orientation.inverse() * self.fleet.inertia_of(mount) * mount.orientation;
        let least_moment = inertia.symmetric_eigenvalues().min();
        let (mut base, mut parts) = (Body::new(mass, Vector3::zeros(), inertia), String::new());
        for channel in 0..geometry.channels().len() {
            let Some(tilt) = geometry.tilts().get(channel) else {
                parts += &self.rotors(mount, channel, &Vector3::zeros());
                continue;
            };
            let (moment, pivot) = (JOINT_SHARE * least_moment, tilt.position);
            let mass = (JOINT_SHARE * mass).min(moment / pivot.norm_squared());
            base = base + Body::new(-mass, pivot, Matrix3::from_diagonal_element(-moment));
            parts += &format!(
                "<body pos='{}' axisangle='{} {}'>\n<inertial mass='{mass}' pos='0 0 0' diaginertia='{}'/>\n",
                list(&pivot),
                list(&tilt.axis),
                tilt.fixed_angle().unwrap_or(0.0),
                list(&[moment; 3])
            );
            if tilt.fixed_angle().is_none() {
                parts += &self.servo(mount, (channel, tilt), moment);
            }
            parts += &(self.rotors(mount, channel, &pivot) + "</body>\n");
        }
        let inertial = self.inertial(&format!("{}/base", mount.name), &base);
        format!("{inertial}<geom type='box' size='{}'/>\n{parts}", list(&HULL))
    }

    /// The hinge of a `tilt` that turns this `moment` of inertia (kg m²).
    fn servo(&mut self, mount: &Mount, (index, tilt): (usize, &Tilt), moment: f64) -> String {
        let lag = self.mismatch.tilt_lag.or(self.fleet.actuation(mount).tilt_lag);
        let lag = lag.unwrap_or(self.fleet.actuator_bandwidth().recip()).max(2.0 * TIMESTEP);
        let (joint, damping) = (format!("{}/tilt{index}", mount.name), SERVO_DAMPING * moment);
        let (gain, torque) = (damping / lag, damping * tilt.rate);
        self.actuators += &format!(
            "<position name='{joint}' joint='{joint}' kp='{gain}' forcerange='-{torque} {torque}'/>\n"
        );
        let range = tilt.range.map_or_else(String::new, |range| format!(" range='{}'", list(&range)));
        format!("<joint name='{joint}' axis='{}' damping='{damping}'{range}/>\n", list(&tilt.axis))
    }

    /// The rotors of a `channel`, in a body whose origin is at `pivot`. Coaxial ones share a site.
    fn rotors(&mut self, mount: &Mount, channel: usize, pivot: &Vector3<f64>) -> String {
        let (name, geometry, slew) =
            (&mount.name, self.fleet.geometry(mount), self.fleet.type_of(mount).thrust_slew);
        let lags = self.mismatch.rotor_lag.or(self.fleet.actuation(mount).rotor_lag);
        let [up, down] = lags.unwrap_or([self.fleet.actuator_bandwidth().recip(); 2]);
        let mut text = String::new();
        for (first, hub, group) in
            geometry.hubs().filter(|&(first, ..)| geometry.channel_of(first) == channel)
        {
            let (site, tip, disc) =
                (format!("{name}/arm{first}"), hub.position - pivot, 0.4 * geometry.reach());
            if tip.norm() > BALL {
                text += &format!(
                    "<geom type='capsule' size='0.01' fromto='0 0 0 {}' conaffinity='0'/>\n",
                    list(&tip)
                );
            }
            text += &format!(
                "<site name='{site}' pos='{}' zaxis='{}' type='cylinder' size='{disc} 0.002'/>\n",
                list(&tip),
                list(&hub.axis)
            );
            for (index, rotor) in geometry.rotors().filter(|&(index, _)| group.contains(index)) {
                let (drag, range) =
                    (-rotor.spin * rotor.drag_ratio, list(&[-rotor.max_reverse_thrust, rotor.max_thrust]));
                self.actuators += &format!(
                    "<motor name='{name}/rotor{index}' site='{site}' gear='0 0 1 0 0 {drag}' ctrlrange='{range}' user='{up} {down} {slew}'/>\n"
                );
            }
        }
        text
    }

    /// The seat in the payload's body, and the strut with its balls in the vehicle's.
    fn pad(&mut self, mount: &Mount, pad: &Pad) -> (String, String) {
        let (name, normal) = (&mount.name, pad.contact.normal);
        let facing = UnitQuaternion::face_towards(&normal, &Vector3::ith(normal.iamin(), 1.0));
        let point = mount.position + pad.standoff * normal;
        let behind = place(&Isometry3::from_parts((point + SEAT[2] * normal).into(), facing));
        let seat = format!(
            "<geom name='{name}/seat' type='box' size='{}' {behind} conaffinity='0'/>\n<site name='{name}/seat' pos='{}'/>\n",
            list(&SEAT),
            list(&point)
        );
        let own = |x, y, z| list(&(mount.orientation.inverse() * facing * Vector3::new(x, y, z)));
        let mut strut = format!(
            "<site name='{name}/pad' pos='{0}'/>\n<geom type='capsule' size='0.008' fromto='{1} {0}' conaffinity='0'/>\n",
            own(0.0, 0.0, pad.standoff),
            own(0.0, 0.0, -BALL)
        );
        let friction = self.mismatch.friction.unwrap_or(FRICTION_MARGIN * pad.friction);
        for (index, [x, y]) in [[-0.5, -0.5], [-0.5, 0.5], [0.5, -0.5], [0.5, 0.5]].into_iter().enumerate() {
            let centre = own(x * PAD_SIDE, y * PAD_SIDE, pad.standoff - BALL);
            strut += &format!("<geom name='{name}/ball{index}' size='{BALL}' pos='{centre}'/>\n");
            self.pairs += &format!(
                "<pair geom1='{name}/ball{index}' geom2='{name}/seat' friction='{friction} {friction}'/>\n"
            );
        }
        (seat, strut)
    }

    fn payload(&mut self, body: &Body, shape: &Shape) -> String {
        let geometry = match shape {
            Shape::Sphere(radius) => format!("size='{radius}'"),
            Shape::Box(size) => format!("type='box' size='{}'", list(&(size / 2.0))),
        };
        let inertial = self.inertial("payload", body);
        format!("{inertial}<geom name='payload' {geometry}/>\n")
    }

    /// MuJoCo refuses a principal moment that is larger than the other two together, as no real body has
    /// one. Identified inertias do. Such a moment is cut, and the true ones go in a field for `plant.py`.
    fn inertial(&mut self, body: &str, &Body { mass, moment, inertia }: &Body) -> String {
        let centre = moment / mass;
        let inertia = inertia + mass * centre.cross_matrix() * centre.cross_matrix();
        let SymmetricEigen { eigenvalues: moments, mut eigenvectors } = inertia.symmetric_eigen();
        if eigenvectors.determinant() < 0.0 {
            eigenvectors.column_mut(0).neg_mut();
        }
        let accepted = moments.map(|moment| moment.min((moments.sum() - moment) * (1.0 - 1e-9)));
        if accepted != moments {
            self.custom += &format!("<numeric name='{body}/{TRUE_MOMENTS}' data='{}'/>\n", list(&moments));
        }
        let frame =
            Isometry3::from_parts(centre.into(), Rotation3::from_matrix_unchecked(eigenvectors).into());
        format!("<inertial mass='{mass}' {} diaginertia='{}'/>\n", place(&frame), list(&accepted))
    }
}

fn free_body(name: &str, pose: &Isometry3<f64>, contents: &str) -> String {
    format!("<body name='{name}' childclass='dcc_fleet' {}>\n<freejoint/>\n{contents}</body>\n", place(pose))
}

/// Four feet, which stand as far apart as they are under the vehicle's centre.
fn legs() -> String {
    let foot = |[x, y]: [f64; 2]| {
        format!("<geom size='{BALL}' pos='{}'/>\n", list(&[x * LEGS, y * LEGS, BALL - LEGS]))
    };
    [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]].map(foot).concat()
}

fn place(Isometry3 { translation, rotation: q }: &Isometry3<f64>) -> String {
    format!("pos='{}' quat='{}'", list(&translation.vector), list(&[q.w, q.i, q.j, q.k]))
}

/// The `values` with spaces between them, and without the noise of rounding.
fn list<'a>(values: impl IntoIterator<Item = &'a f64>) -> String {
    let words = values.into_iter().map(|value| ((value * 1e14).round() / 1e14 + 0.0).to_string());
    words.collect::<Vec<_>>().join(" ")
}

/// `xml` has one tag per line.
fn indented(xml: &str) -> String {
    let mut depth = 0;
    let lines = xml.lines().map(|line| {
        depth -= usize::from(line.starts_with("</"));
        let indented = "  ".repeat(depth) + line;
        depth += usize::from(!line.starts_with("</") && !line.ends_with("/>"));
        indented
    });
    lines.collect::<Vec<_>>().join("\n")
}
