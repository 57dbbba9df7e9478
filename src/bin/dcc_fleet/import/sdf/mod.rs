//! An airframe from a Gazebo model, whose motor plugins are its rotors.

mod frames;
mod includes;
mod model;

use std::collections::HashSet;

use dcc_fleet::input::InputError;
use nalgebra::Vector3;

use self::frames::{Scope, is_true};
use self::model::{Model, Scoped, top_model};
use super::Result;
use super::airframe::{Airframe, Motor};
use super::sources::Sources;
use super::xml::Element;

/// Parts of the names of plugins that add forces which a fleet file does not have.
const FOREIGN_FORCES: [(&str, &str); 6] = [
    ("liftdrag", "a wing or a blade with lift and drag"),
    ("hydrodynamics", "a hull in water"),
    ("usvdynamics", "a hull in water"),
    ("uuvplugin", "a hull in water"),
    ("buoyancy", "buoyancy"),
    ("thruster", "a thruster"),
];
/// Gazebo's default for `momentConstant` (m).
const DEFAULT_DRAG: f64 = 0.016;

pub fn read(root: Element, sources: &mut Sources) -> Result<Airframe> {
    let (top, version) = top_model(root)?;
    let (name, mut model) = (top.name().unwrap_or_default().into(), Model::default());
    model.gather(top, &Scope::default(), version, sources)?;
    model.plugins.iter().try_for_each(|plugin| refuse_foreign_force(&plugin.element))?;

    let masses = model.masses()?;
    let mut airframe =
        Airframe { name, format: "the Gazebo model", masses, names_joints: true, ..Airframe::default() };
    let (mut bases, mut in_use) = (HashSet::new(), HashSet::new());
    for plugin in motor_plugins(&model, &mut airframe.warnings)? {
        let link = plugin.scope.resolve(plugin.element.required("linkName")?);
        let motor = motor(plugin, &link, &model, &mut airframe.warnings)?;
        let mut hinges = Vec::new();
        for joint in model.joints_under(&link) {
            in_use.insert(&joint.part.name);
            if joint.part.name != motor.name && !joint.is_fixed()? {
                hinges.push(joint.hinge(&model.frames)?);
            }
        }
        bases.insert(model.joints_under(&link).last().map_or(link.clone(), |joint| joint.parent.clone()));
        airframe.mount(motor, &hinges)?;
    }
    if bases.len() > 1 {
        let cause = format!("its rotors are on {} bodies that no joint connects", bases.len());
        return Err(InputError::new("cannot be modelled", cause));
    }
    let loose = model
        .joints
        .iter()
        .filter(|joint| !in_use.contains(&joint.part.name) && joint.is_fixed() != Ok(true));
    airframe.take_as_rigid(&loose.map(|joint| &*joint.part.name).collect::<Vec<_>>());
    if airframe.motors.iter().any(|motor| motor.axis.z < 0.0 && motor.least == 0.0 && motor.hinge.is_none()) {
        let warning = "Some rotors push downward, and the model does not say that they reverse. \
                       If they do, give them a negative `min_thrust`.";
        airframe.warnings.push(warning.into());
    }
    Ok(airframe)
}

/// Whether a `plugin`'s file or class has this `word`, however it is spelt.
fn is_kind(plugin: &Element, word: &str) -> bool {
    let class = plugin.name().filter(|name| name.contains("::"));
    let mut names = plugin.attribute("filename").into_iter().chain(class);
    names.any(|name| name.to_lowercase().replace(['-', '_'], "").contains(word))
}

fn refuse_foreign_force(plugin: &Element) -> Result<()> {
    let Some((_, what)) = FOREIGN_FORCES.iter().find(|(word, _)| is_kind(plugin, word)) else {
        return Ok(());
    };
    let link = plugin.text_of("link_name").map(|link| format!(" on link `{link}`")).unwrap_or_default();
    Err(plugin.error(format!("is {what}{link}, which cannot be modelled")))
}

/// In the order of their numbers.
fn motor_plugins<'a>(model: &'a Model, warnings: &mut Vec<String>) -> Result<Vec<&'a Scoped>> {
    let mut numbered = Vec::new();
    for plugin in model.plugins.iter().filter(|plugin| is_kind(&plugin.element, "motormodel")) {
        let number =
            plugin.element.number_of("actuator_number")?.or(plugin.element.number_of("motorNumber")?);
        numbered.push((number.ok_or_else(|| plugin.element.error("lacks <motorNumber>"))?, plugin));
    }
    numbered.sort_by(|a, b| a.0.total_cmp(&b.0));
    if numbered.is_empty() {
        return Err(InputError::new("", "has no motor plugin. Import the model that adds them to this one"));
    } else if let Some([_, (number, plugin)]) = numbered.array_windows().find(|[a, b]| a.0 == b.0) {
        return Err(plugin.element.error(format!("another motor has the number {number} too")));
    } else if numbered.iter().enumerate().any(|(index, (number, _))| *number != index as f64) {
        warnings.push("The motors' numbers have gaps. The rotors keep their order, and count from 0.".into());
    }
    Ok(numbered.into_iter().map(|(_, plugin)| plugin).collect())
}

/// Gazebo pushes along the z axis of the `link`, whatever the axis of its joint.
fn motor(
    Scoped { element: plugin, scope, .. }: &Scoped,
    link: &str,
    model: &Model,
    warnings: &mut Vec<String>,
) -> Result<Motor> {
    if let Some(kind) = plugin.text_of("motorType").filter(|&kind| kind != "velocity") {
        return Err(plugin.error(format!("its motorType is `{kind}`, and only `velocity` can be modelled")));
    }
    let name = scope.resolve(plugin.required("jointName")?);
    let pose = model.frames.pose(link, &plugin.place)?;
    let spin = match plugin.required("turningDirection")? {
        "ccw" => 1.0,
        "cw" => -1.0,
        other => {
            return Err(plugin.error(format!("its turningDirection must be `ccw` or `cw`, not `{other}`")));
        }
    };
    let drag = plugin.number_of("momentConstant")?.unwrap_or_else(|| {
        warnings.push(format!("`{name}` has no momentConstant, and gets Gazebo's {DEFAULT_DRAG} m."));
        DEFAULT_DRAG
    });
    let thrust_coefficient = plugin.number_of("motorConstant")?;
    let thrust =
        thrust_coefficient.zip(plugin.number_of("maxRotVelocity")?).map(|(k, speed)| k * speed * speed);
    Ok(Motor {
        position: pose.translation.vector,
        axis: pose * Vector3::z(),
        drag: spin * drag,
        strength: thrust.unwrap_or(1.0),
        lacks_thrust: thrust.is_none().then(|| format!("`{name}` has no thrust limit")),
        least: if is_true(plugin.text_of("reversible")) { -1.0 } else { 0.0 },
        thrust_coefficient,
        lag: plugin.number_of("timeConstantUp")?.zip(plugin.number_of("timeConstantDown")?).map(Into::into),
        hinge: None,
        name,
    })
}
