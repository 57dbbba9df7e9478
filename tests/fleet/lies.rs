//! Healthy plants whose sensors lie at random, beside the same flights with no feedback.

use std::f64::consts::TAU;

use dcc_fleet::fleet::ActuatorModel::Rotors;
use dcc_fleet::fleet::{Fleet, Joint, Settings, Wrench};
use dcc_fleet::sim::{BodyState, Mismatch, Plant};

use crate::rig::*;
use crate::wiring::*;

const DURATION: f64 = 7.0;
/// The first readings start the model, so a lie that is there from the start shows for this long (s).
const START: f64 = 1.0;

fn between(rng: &mut fastrand::Rng, least: f64, most: f64) -> f64 {
    least + (most - least) * rng.f64()
}

/// Some speeds or some tilts: of one joint, of a few, of a vehicle or of the fleet.
fn random_joints(rng: &mut fastrand::Rng, fleet: &Fleet, tilts: bool) -> Vec<(usize, Joint)> {
    let of_vehicle = |vehicle: usize| {
        let joints =
            fleet.actuation(&fleet.mounts()[vehicle]).joints.iter().map(move |(joint, _)| (vehicle, *joint));
        joints.filter(move |(_, joint)| matches!(joint, Joint::Tilt(_)) == tilts)
    };
    let mut all: Vec<_> = (0..fleet.size()).flat_map(of_vehicle).collect();
    match rng.usize(..5) {
        0 => all,
        1 | 2 => of_vehicle(rng.usize(..fleet.size())).collect(),
        _ => {
            rng.shuffle(&mut all);
            all.into_iter().take(rng.usize(1..=3)).collect()
        }
    }
}

fn random_liar(rng: &mut fastrand::Rng, fleet: &Fleet) -> Liar {
    let tilts = rng.usize(..3) == 0;
    let joints = random_joints(rng, fleet, tilts);
    let lie = match rng.usize(..10) {
        0 => Lie::Shifted(1),
        1 => Lie::Shifted(rng.usize(1..=joints.len().max(1))),
        2 => Lie::Stale(between(rng, 0.02, 1.0)),
        3 => Lie::Frozen,
        4 => Lie::Late(between(rng, 0.01, 1.0)),
        5 => Lie::Dropped(between(rng, 0.1, 1.1)),
        6 if tilts => Lie::Wrapped,
        6 | 7 => Lie::Noisy(between(rng, 0.002, 0.05)),
        8 => Lie::Offset(around_zero(rng, if tilts { 0.4 } else { 0.15 })),
        _ => Lie::Scaled(around_zero(rng, 0.8).exp()),
    };
    Liar::new(lie, joints, if rng.usize(..3) == 0 { 0.0 } else { between(rng, 0.0, 3.0) })
}

/// Hover, with a constant, a swing or steps on each axis, by the `shape`.
fn random_reference(rng: &mut fastrand::Rng, fleet: &Fleet, shape: usize) -> impl Fn(f64) -> Wrench + use<> {
    let hover = hover(fleet);
    let sizes = Wrench::new(0.2, 0.2, 0.3, 0.03, 0.03, 0.01).map(|size| around_zero(rng, size) * hover.z);
    let paces = Wrench::from_fn(|_, _| TAU * between(rng, 0.05, 0.6));
    move |time| {
        let waves = paces.map(|pace| [1.0, (pace * time).sin(), (pace * time).sin().round()][shape]);
        hover + sizes.component_mul(&waves)
    }
}

/// As in the fleet file, with its lags off by 10 %, or as [`REAL`] if the file gives none.
fn random_plant(rng: &mut fastrand::Rng, fleet: &Fleet) -> String {
    let actuation = fleet.actuation(&fleet.mounts()[0]);
    let alike = fleet.mounts().iter().all(|mount| fleet.actuation(mount) == actuation);
    let [rotor, tilt] = [0; 2].map(|_| if rng.bool() { 0.9 } else { 1.1 });
    let rotor_lag = actuation.rotor_lag.unwrap_or([0.01; 2]).map(|lag| rotor * lag);
    let tilt_lag = tilt * actuation.tilt_lag.unwrap_or(0.01);
    match rng.usize(..3) {
        1 if alike && actuation.rotor_lag.is_none() => REAL.into(),
        1 | 2 if alike => format!("rotor_lag: {rotor_lag:.4?}, tilt_lag: {tilt_lag:.4}, speed_noise: 0.002"),
        _ => String::new(),
    }
}

struct Case {
    /// By how much the error is larger than with no feedback, at most, and the bound on that. Both are parts of the weight.
    harm: f64,
    bound: f64,
    /// The same at any one tick of a step too.
    peak: f64,
    /// Whether every tilt of a vehicle froze, which reads just as if its servos had lost their power.
    like_a_jam: bool,
    story: String,
}

fn fly(seed: u64) -> Case {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let name = [
        "single",
        "single",
        "single",
        "beam",
        "airframes/voliro_x_fleet",
        "airframes/beetle_omni",
        "airframes/mixed_fleet",
    ];
    let name = name[rng.usize(..name.len())];
    let fleet = shipped(&format!("{name}.yaml"));
    let plant = &random_plant(rng, &fleet);
    let (path, rate) = (PATHS[rng.usize(..2)], [100.0, 200.0, 250.0, 1000.0][rng.usize(..4)]);
    let mut liars: Vec<Liar> = (0..rng.usize(1..=3)).map(|_| random_liar(rng, &fleet)).collect();
    let shape = rng.usize(..3);
    let wanted = random_reference(rng, &fleet, shape);
    let lies: Vec<_> =
        liars.iter().map(|liar| (liar.lie, liar.from, liar.joints.first(), liar.joints.len())).collect();
    let story = format!("seed {seed}, {name}, {path:?} at {rate} Hz, [{plant}], {lies:.2?}");

    let mismatch = Mismatch::from_yaml(&format!("{{version: 1, {plant}}}")).unwrap();
    let [mut rig, mut blind] = [0; 2].map(|_| {
        let mut rig = Rig::with(fleet.clone(), Settings { control_rate: rate, ..settings(Rotors) });
        rig.plant = Plant::mismatched(&fleet, Rotors, BodyState::default(), &mismatch).unwrap();
        rig
    });
    let with = errors(&mut rig, path, DURATION, &wanted, &mut liars);
    let without = errors(&mut blind, Path::None, DURATION, &wanted, &mut []);
    let (weight, skipped) = (hover(&fleet).z, (START * rate) as usize);
    // A torque counts as the force that gives it at the outermost rotor.
    let reaches =
        fleet.mounts().iter().map(|mount| mount.position.norm() + fleet.type_of(mount).arms[0].length);
    let reach = largest(reaches);
    let size = |error: &Wrench| error.xyz().norm().max(error.fixed_rows::<3>(3).norm() / reach) / weight;
    // A step's transient takes another course after the slightest change, so there its mean counts.
    let harms = harms(&with, &without, (0.05 * rate) as usize, size).split_off(skipped);
    let window = if shape == 2 { (0.1 * rate) as usize } else { 1 };
    let harm = largest(
        harms
            .windows(window)
            .map(|harms| harms.iter().map(|harm| harm.max(0.0)).sum::<f64>() / window as f64),
    );
    let peak = largest(harms);

    let follows = liars.iter().any(|liar| matches!(liar.lie, Lie::Offset(_) | Lie::Scaled(_)));
    let demand = largest((0..with.len()).map(|tick| wanted(tick as f64 / rate).norm())) / weight;
    let like_a_jam = (0..fleet.size()).any(|vehicle| {
        let frozen = liars.iter().filter(|liar| liar.lie == Lie::Frozen).flat_map(|liar| &liar.joints);
        frozen.filter(|(owner, joint)| *owner == vehicle && matches!(joint, Joint::Tilt(_))).count()
            >= fleet.type_of(&fleet.mounts()[vehicle]).arms.len()
    });
    Case {
        harm,
        peak,
        bound: if follows { rig.allocator.feedback_authority() * demand } else { 0.03 },
        like_a_jam,
        story,
    }
}

/// `LIES=10000` flies that many cases in place of the quick set, and `--nocapture` shows the figures.
#[test]
fn lying_sensors_do_bounded_harm() {
    let count = std::env::var("LIES").map_or(150, |count| count.parse().unwrap());
    let cases: Vec<Case> = (0..count).map(fly).collect();
    for (name, follows, like_a_jam) in
        [("do not follow", false, false), ("follow", true, false), ("look like a jam", false, true)]
    {
        let group = cases
            .iter()
            .filter(|case| case.like_a_jam == like_a_jam && (like_a_jam || (case.bound > 0.03) == follows));
        for (what, harm) in [("harm", (|case| case.harm) as fn(&Case) -> f64), ("peak", |case| case.peak)] {
            let mut harms: Vec<f64> = group.clone().map(harm).collect();
            harms.sort_by(f64::total_cmp);
            let quantiles = [0.5, 0.99, 1.0]
                .map(|part| harms.get((part * (harms.len() as f64 - 1.0)) as usize).copied().unwrap_or(0.0));
            let over = group.clone().filter(|case| harm(case) > case.bound).count();
            println!(
                "{name}, {what}: {over} of {} over; median, 99 % and worst {quantiles:.4?}",
                harms.len()
            );
        }
    }
    let failed = cases.iter().filter(|case| case.harm > case.bound && !case.like_a_jam);
    let failed: Vec<_> =
        failed.map(|case| format!("{:.3} for {:.3}: {}", case.harm, case.bound, case.story)).collect();
    assert!(failed.is_empty(), "{}", failed.join("\n"));
}
