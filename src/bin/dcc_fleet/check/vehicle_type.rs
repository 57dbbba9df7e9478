//! A vehicle type in words.

use dcc_fleet::fleet::{Actuation, Fleet, Tilt};

use super::rounded;

/// Such as "8 rotors of 30 N, 8 of them reversible".
pub fn rotors(actuation: &Actuation) -> String {
    let rotors = actuation.geometry().rotors().map(|(_, rotor)| rotor);
    let thrusts = match rounded(span(rotors.clone().map(|rotor| rotor.max_thrust))) {
        [least, most] if least == most => most.to_string(),
        [least, most] => format!("{least} to {most}"),
    };
    let reversible = match rotors.filter(|rotor| rotor.is_reversible()).count() {
        0 => String::new(),
        count => format!(", {count} of them reversible"),
    };
    format!("{} rotors of {thrusts} N{reversible}", actuation.rotors.count())
}

/// Their speeds, lags and stops.
pub fn actuators(fleet: &Fleet, actuation: &Actuation) -> String {
    let (default_lag, ms) = (fleet.actuator_bandwidth().recip(), |lag: f64| rounded([1e3 * lag])[0]);
    let [slowest, fastest] = span(actuation.geometry().rotors().flat_map(|(_, rotor)| {
        let least = if rotor.is_reversible() { -rotor.max_reverse_thrust } else { rotor.idle_thrust };
        [least / rotor.max_thrust, 1.0].map(|thrust| rotor.speed_at(thrust))
    }));
    let rotors = match actuation.rotor_lag {
        Some([up, down]) => format!("speed lags {} ms up and {} ms down", ms(up), ms(down)),
        None => format!("thrust lags {} ms", ms(default_lag)),
    };
    let tilts = actuation.geometry().tilts();
    let mut stops: Vec<_> = tilts.iter().map(stops).collect();
    if stops.iter().all(|text| *text == stops[0]) {
        stops.truncate(1);
    }
    let tilts = match tilts.iter().any(|tilt| tilt.fixed_angle().is_none()) {
        true => {
            format!("tilt lags {} ms, {}", ms(actuation.tilt_lag.unwrap_or(default_lag)), stops.join(", "))
        }
        false if tilts.is_empty() => "no tilt joints".into(),
        false => stops.join(", "),
    };
    format!("{slowest:.0} to {fastest:.0} rad/s; {rotors}; {tilts}")
}

fn stops(tilt: &Tilt) -> String {
    match tilt.range.map(|range| rounded(range.map(f64::to_degrees))) {
        Some([least, most]) if least == most => format!("fixed at {least} degrees"),
        Some([least, most]) => format!("from {least} to {most} degrees"),
        None => "with no stops".into(),
    }
}

/// The least and the most of some `values`.
fn span(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::MAX, f64::MIN], |[least, most], value| [least.min(value), most.max(value)])
}
