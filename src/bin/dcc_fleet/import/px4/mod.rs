//! An airframe from the parameters of PX4's control allocation.

mod parameters;
mod script;

use dcc_fleet::fleet::ROTORS;
use dcc_fleet::input::InputError;
use nalgebra::Vector3;

use self::parameters::Parameters;
use self::script::Script;
use super::Result;
use super::airframe::{Airframe, Hinge, Masses, Motor, PARALLEL};
use super::sources::{Source, Sources};

/// The default of `CA_ROTORi_CT`. PX4 uses only the ratios of these, so few owners set them.
const DEFAULT_THRUST: f64 = 6.5;

/// How servos turn the rotors.
#[derive(Clone, Copy, PartialEq)]
enum Tilting {
    None,
    /// By the servo that `CA_ROTORi_TILT` names.
    Assigned,
    /// Each arm about itself, as in the fork prisma-lab/PX4_tilting_multicopters.
    AboutArms,
}

pub fn read(source: &Source, sources: &mut Sources) -> Result<Airframe> {
    let (parameters, format) = match Parameters::is_export(source) {
        true => (Parameters::from_export(source)?, "the QGroundControl export"),
        false => (Script::parameters(source, sources)?, "the PX4 airframe"),
    };
    if parameters.0.is_empty() {
        let cause = "is no PX4 airframe script, QGroundControl export, SDF model or MJCF model";
        return Err(InputError::new("", cause));
    }
    let tilting = tilting(&parameters)?;
    let count = parameters.count("CA_ROTOR_COUNT", ROTORS)?;
    if count == 0 {
        let cause =
            "is not set, or is 0. Only PX4's control allocation, from 1.13 on, says where the rotors are";
        return Err(parameters.error("CA_ROTOR_COUNT", cause));
    }
    let mut motors =
        (0..count).map(|index| motor(&parameters, index, tilting)).collect::<Result<Vec<_>>>()?;
    let hinges = match tilting {
        Tilting::None => Vec::new(),
        Tilting::Assigned => assigned_servos(&parameters, &mut motors)?,
        Tilting::AboutArms => arm_servos(&parameters, &mut motors)?,
    };
    let mut warnings = Vec::new();
    if motors.iter().any(|motor| motor.strength == DEFAULT_THRUST) {
        motors.iter_mut().for_each(|motor| motor.lacks_thrust = Some("it has no thrust limit".into()));
    } else {
        warnings.push(
            "PX4 uses only the ratios of CA_ROTORi_CT. Unless --max-thrust is given, they are read as N."
                .into(),
        );
    }
    if motors.iter().any(|motor| motor.least < 0.0) {
        warnings.push("`min_thrust` assumes that a rotor is as strong in reverse as forward.".into());
    }
    let masses = Masses { lacks_mass: Some("PX4 keeps no mass".into()), ..Masses::default() };
    Ok(Airframe { name: name(source), format, masses, motors, hinges, names_joints: false, warnings })
}

fn name(source: &Source) -> String {
    let tagged =
        source.text.lines().find_map(|line| line.trim_start_matches(['#', ' ', '\t']).strip_prefix("@name"));
    tagged.map_or_else(
        || source.origin.path.file_stem().unwrap_or_default().display().to_string(),
        |name| name.trim().into(),
    )
}

fn tilting(parameters: &Parameters) -> Result<Tilting> {
    let what = match parameters.count("CA_AIRFRAME", u8::MAX.into())? {
        0 => return Ok(Tilting::None),
        7 | 9 if parameters.or("CA_SV_CS_COUNT", 0.0)? == 0.0 => return Ok(Tilting::None),
        8 => return Ok(Tilting::Assigned),
        11 if parameters.get("CA_TILTING_TYPE")? == Some(1.0) => return Ok(Tilting::AboutArms),
        11 if parameters.get("CA_TILTING_TYPE")?.is_some() => return Ok(Tilting::Assigned),
        1 => "a fixed-wing aircraft, and a wing",
        2..=4 => "a VTOL aircraft, and a wing",
        5 | 6 | 13 => "a rover, and a wheel",
        7 | 9 => "a vehicle with control surfaces, and a wing",
        10..=12 => "a helicopter, and a swash plate",
        _ => "no multirotor, and so",
    };
    Err(parameters.error("CA_AIRFRAME", format!("is {what} cannot be modelled")))
}

fn motor(parameters: &Parameters, index: usize, tilting: Tilting) -> Result<Motor> {
    let name = format!("CA_ROTOR{index}");
    let value = |key: &str, default| parameters.or(&format!("{name}_{key}"), default);
    // PX4's y points right and its z down.
    let position = Vector3::new(value("PX", 0.0)?, -value("PY", 0.0)?, -value("PZ", 0.0)?);
    let axis = match tilting {
        Tilting::None => Vector3::new(value("AX", 0.0)?, -value("AY", 0.0)?, -value("AZ", -1.0)?),
        Tilting::Assigned | Tilting::AboutArms => Vector3::z(),
    };
    let axis = axis
        .try_normalize(1e-9)
        .ok_or_else(|| parameters.error(&format!("{name}_AZ"), "the axis has no direction"))?;
    let strength = value("CT", DEFAULT_THRUST)?;
    if strength <= 0.0 {
        return Err(parameters.error(&format!("{name}_CT"), "must be above 0"));
    }
    let reverses = parameters.count("CA_R_REV", u32::MAX as usize)? >> index & 1 == 1;
    let (drag, least) = (value("KM", 0.05)?, if reverses { -1.0 } else { 0.0 });
    Ok(Motor { name, position, axis, drag, strength, least, ..Motor::default() })
}

/// Servo `index`, which turns about this `axis` through a `position`.
fn servo(parameters: &Parameters, index: usize, position: Vector3<f64>, axis: Vector3<f64>) -> Result<Hinge> {
    let stop =
        |key: &str, default| Ok(parameters.or(&format!("CA_SV_TL{index}_{key}"), default)?.to_radians());
    let [first, second]: [Result<f64>; 2] = [stop("MINA", 0.0), stop("MAXA", 90.0)];
    let (first, second) = (first?, second?);
    let range = Some([first.min(second), first.max(second)]);
    Ok(Hinge { name: format!("tilt_{index}"), position, axis, range, rate: None })
}

fn assigned_servos(parameters: &Parameters, motors: &mut [Motor]) -> Result<Vec<Hinge>> {
    let count = parameters.count("CA_SV_TL_COUNT", ROTORS)?;
    for motor in &mut *motors {
        // These count from 1. PX4 leaves a rotor upright whose servo does not exist.
        let number = parameters.count(&format!("{}_TILT", motor.name), ROTORS)?;
        motor.hinge = number.checked_sub(1).filter(|&index| index < count);
    }
    let hinge = |index| {
        let unused =
            || parameters.error("CA_SV_TL_COUNT", format!("no CA_ROTORi_TILT names tilt {}", index + 1));
        let motor = motors.iter().find(|motor| motor.hinge == Some(index)).ok_or_else(unused)?;
        // A positive angle tips the thrust toward this bearing, which is clockwise from the front.
        let (sin, cos) = parameters.or(&format!("CA_SV_TL{index}_TD"), 0.0)?.to_radians().sin_cos();
        servo(parameters, index, motor.position, Vector3::new(sin, cos, 0.0))
    };
    (0..count).map(hinge).collect()
}

/// The servos are in the order in which their arms first occur.
fn arm_servos(parameters: &Parameters, motors: &mut [Motor]) -> Result<Vec<Hinge>> {
    let mut hinges: Vec<Hinge> = Vec::new();
    for motor in motors {
        let outward = motor.position.xy().push(0.0).try_normalize(1e-9);
        let outward =
            outward.ok_or_else(|| InputError::new(&motor.name, "is at the centre, where there is no arm"))?;
        let known = hinges.iter().position(|hinge| (hinge.axis - outward).norm() < PARALLEL);
        motor.hinge = known.or(Some(hinges.len()));
        if known.is_none() {
            hinges.push(servo(parameters, hinges.len(), motor.position, outward)?);
        }
    }
    if parameters.count("CA_SV_TL_COUNT", ROTORS)? != hinges.len() {
        return Err(parameters.error("CA_SV_TL_COUNT", format!("must be {}, one for each arm", hinges.len())));
    }
    Ok(hinges)
}
