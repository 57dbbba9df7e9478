//! `dcc_fleet import`: a fleet file from the file of an autopilot or a simulator. See `docs/import.md`.

mod airframe;
mod complete;
mod mjcf;
mod px4;
mod sdf;
mod sources;
mod xml;
mod yaml;

use std::path::Path;

use dcc_fleet::eval::Error;
use dcc_fleet::fleet::Fleet;
use dcc_fleet::input::InputError;

use self::airframe::Airframe;
pub use self::complete::Given;
use self::sources::Sources;
use self::xml::Element;

type Result<T> = std::result::Result<T, InputError>;

pub fn run(file: &Path, given: &Given) -> std::result::Result<(), Error> {
    let in_file = |error: InputError| InputError { file: error.file.or(Some(file.into())), ..error };
    let vehicle = read(file).and_then(|airframe| airframe.complete(given)).map_err(in_file)?;
    let text = yaml::fleet_file(&vehicle, file);
    Fleet::from_yaml(&text, None).map_err(|error| in_file(blame(&vehicle.airframe, error)))?;
    for warning in &vehicle.airframe.warnings {
        eprintln!("warning: {}", yaml::printable(warning));
    }
    crate::print(text)
}

/// The format shows in the contents, since PX4's scripts have no extension.
fn read(file: &Path) -> Result<Airframe> {
    let mut sources = Sources::default();
    let source = sources.open(file)?;
    if !source.text.trim_start().starts_with('<') {
        return px4::read(&source, &mut sources);
    }
    let root = Element::parse(&source)?;
    match root.tag.as_str() {
        "sdf" => sdf::read(root, &mut sources),
        "mujoco" => mjcf::read(root, &mut sources),
        "robot" => Err(root.error("URDF and xacro are not read; convert the file with `gz sdf -p`")),
        _ => Err(root.error("is neither <sdf> nor <mujoco>")),
    }
}

/// The `error` of a fleet file that was never printed, in the source's own names.
fn blame(airframe: &Airframe, error: InputError) -> InputError {
    let in_type = error.key.splitn(3, '.').nth(2).unwrap_or(&error.key);
    let of_rotor = airframe.motors.iter().enumerate().find_map(|(index, motor)| {
        Some(format!("`{}`: {}", motor.name, in_type.strip_prefix(&format!("rotors[{index}]."))?))
    });
    InputError::new(
        "cannot be modelled",
        format!("{}: {}", of_rotor.as_deref().unwrap_or(in_type), error.cause),
    )
}
