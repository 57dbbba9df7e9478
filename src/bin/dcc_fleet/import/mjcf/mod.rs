//! An airframe from a MuJoCo model, whose actuators on sites are its rotors.

mod document;
mod inertia;
mod tree;

use std::collections::HashSet;

use dcc_fleet::fleet::{Body, split};
use dcc_fleet::input::InputError;
use nalgebra::Isometry3;

use self::document::{Document, Styled, expand_includes};
use self::tree::{Tree, not_expanded};
use super::Result;
use super::airframe::{Airframe, Hinge, Motor};
use super::sources::Sources;
use super::xml::Element;

pub fn read(mut root: Element, sources: &mut Sources) -> Result<Airframe> {
    expand_includes(&mut root, 0, sources)?;
    let document = Document::new(&root);
    if document.compiler().text("coordinate") == Some("global") {
        return Err(document.compiler().element.error("global coordinates are not read"));
    }
    let actuators = root.all("actuator").flat_map(|section| &section.children);
    let actuators =
        actuators.map(|actuator| document.styled(actuator, "main")).collect::<Result<Vec<_>>>()?;
    let (rotors, servos): (Vec<_>, Vec<_>) =
        actuators.iter().partition(|actuator| actuator.text("site").is_some());
    let mut tree = vehicle(&document, &rotors)?;

    let mut airframe = Airframe {
        name: root.attribute("model").unwrap_or_default().into(),
        format: "the MuJoCo model",
        names_joints: rotors.iter().all(|rotor| rotor.element.name().is_some()),
        ..Airframe::default()
    };
    let mut in_use = HashSet::new();
    for rotor in rotors {
        let name = rotor.text("site").unwrap_or_default();
        let site = tree
            .sites
            .get(name)
            .ok_or_else(|| rotor.element.error(format!("the vehicle has no site `{name}`")))?;
        let hinges = tree.joints_under(site).map(|joint| driven_hinge(&tree.joints[joint], &servos));
        let (hinges, are_driven): (Vec<_>, Vec<_>) = hinges.collect::<Result<_>>()?;
        airframe.mount(motor(rotor, &site.pose)?, &hinges)?;
        for ((joint, hinge), is_driven) in tree.joints_under(site).zip(&hinges).zip(are_driven) {
            if !is_driven && airframe.hinges.iter().any(|tilt| tilt.name == hinge.name) {
                return Err(tree.joints[joint].element.error("tilts a rotor, but no actuator drives it"));
            }
            in_use.insert(joint);
        }
    }
    let loose = tree.joints.iter().enumerate().filter(|(index, _)| !in_use.contains(index));
    airframe.take_as_rigid(
        &loose.map(|(_, joint)| joint.element.name().unwrap_or("(unnamed)")).collect::<Vec<_>>(),
    );
    if let Some(total) = document.compiler().number("settotalmass")?.filter(|&total| total > 0.0) {
        let Body { mass, moment, inertia } = tree.masses.known;
        let scale = total / mass.max(f64::MIN_POSITIVE);
        tree.masses.known = Body { mass: scale * mass, moment: scale * moment, inertia: scale * inertia };
    }
    Ok(Airframe { masses: tree.masses, ..airframe })
}

/// The one body of the world that has the sites of the `rotors`.
fn vehicle<'a>(document: &'a Document<'a>, rotors: &[&Styled]) -> Result<Tree<'a>> {
    let sites: HashSet<_> = rotors.iter().filter_map(|rotor| rotor.text("site")).collect();
    if sites.is_empty() {
        return Err(InputError::new("", "has no actuator on a site, which is how a rotor is written"));
    }
    let mut bodies = Vec::new();
    document.root.all("worldbody").try_for_each(|world| bodies_with(&sites, world, "main", &mut bodies))?;
    match bodies[..] {
        [(base, class)] => Tree::new(document, base, class),
        [] => Err(rotors[0].element.error("its site is on no body")),
        [_, (second, _), ..] => Err(second.error("is a second vehicle, and only one can be imported")),
    }
}

/// Adds the bodies in a `parent` that have one of the `sites`, each with the class that it inherits.
fn bodies_with<'a>(
    sites: &HashSet<&str>,
    parent: &'a Element,
    class: &'a str,
    bodies: &mut Vec<(&'a Element, &'a str)>,
) -> Result<()> {
    fn has(sites: &HashSet<&str>, element: &Element) -> bool {
        (element.tag == "site" && element.name().is_some_and(|name| sites.contains(name)))
            || ["replicate", "attach"].contains(&element.tag.as_str())
            || element.children.iter().any(|child| has(sites, child))
    }
    for child in parent.children.iter().filter(|child| has(sites, child)) {
        match child.tag.as_str() {
            "body" => bodies.push((child, class)),
            "frame" => bodies_with(sites, child, child.attribute("childclass").unwrap_or(class), bodies)?,
            "site" => return Err(child.error("is fixed to the world")),
            _ => return Err(not_expanded(child)),
        }
    }
    Ok(())
}

/// A `joint` under a rotor, and whether one of the `servos` drives it. A position servo may narrow its range.
fn driven_hinge(joint: &tree::Joint, servos: &[&Styled]) -> Result<(Hinge, bool)> {
    let no_hinge = || joint.element.error("carries a rotor, and only hinges can be modelled");
    let mut hinge = joint.hinge.clone().ok_or_else(no_hinge)?;
    let Some(servo) = servos.iter().find(|servo| servo.text("joint") == Some(&hinge.name)) else {
        return Ok((hinge, false));
    };
    if servo.element.tag == "position" {
        let [gear] = servo.numbers("gear", [1.0])?;
        hinge.range = overlap(hinge.range, servo.limits("ctrl")?.map(|range| scaled(range, gear.recip())));
    }
    Ok((hinge, true))
}

/// The rotor that an `actuator` on a site at this `pose` is.
fn motor(actuator: &Styled, pose: &Isometry3<f64>) -> Result<Motor> {
    let element = actuator.element;
    let is_general = element.tag == "general";
    let is = |key, plain| !is_general || actuator.text(key).is_none_or(|kind| kind == plain);
    let filters = is_general && matches!(actuator.text("dyntype"), Some("filter" | "filterexact"));
    let is_plain = is("gaintype", "fixed") && is("biastype", "none") && (filters || is("dyntype", "none"));
    if !(is_general || element.tag == "motor") || !is_plain || actuator.text("refsite").is_some() {
        return Err(element.error("is no rotor, because its force is not simply its command"));
    }
    let (force, torque) = split(&actuator.numbers("gear", [1.0, 0.0, 0.0, 0.0, 0.0, 0.0])?.into());
    if force.norm() < 1e-12 {
        return Err(
            element.error("is a pure torque, which cannot be modelled. Give each rotor a site and a motor")
        );
    }
    let [gain] = if is_general { actuator.numbers("gainprm", [1.0])? } else { [1.0] };
    let limits =
        overlap(actuator.limits("ctrl")?.map(|range| scaled(range, gain)), actuator.limits("force")?);
    // Forward is the way in which it pushes harder.
    let sign = if limits.is_some_and(|[least, most]| -least > most) { -1.0 } else { 1.0 };
    let [least, most] = limits.map_or([0.0, 1.0], |range| scaled(range, sign * force.norm()));
    let name: String = element.name().or(actuator.text("site")).unwrap_or_default().into();
    // A torque across the force says that it acts beside the site.
    let offset = force.cross(&torque) / force.norm_squared();
    Ok(Motor {
        position: pose.translation.vector + pose * offset,
        axis: pose * (sign * force.normalize()),
        drag: -torque.dot(&force) / force.norm_squared(),
        strength: most,
        lacks_thrust: limits.is_none().then(|| format!("`{name}` has no thrust limit")),
        least: least / most,
        lag: if filters { Some([actuator.numbers("dynprm", [1.0])?[0]; 2]) } else { None },
        name,
        ..Motor::default()
    })
}

fn scaled([least, most]: [f64; 2], factor: f64) -> [f64; 2] {
    if factor < 0.0 { [factor * most, factor * least] } else { [factor * least, factor * most] }
}

/// What two limits leave, of which either may be absent.
fn overlap(a: Option<[f64; 2]>, b: Option<[f64; 2]>) -> Option<[f64; 2]> {
    a.into_iter().chain(b).reduce(|a, b| [a[0].max(b[0]), a[1].min(b[1])])
}
