//! Whole flights with pose feedback.

use dcc_fleet::dcc::Law;
use dcc_fleet::fleet::Settings;
use dcc_fleet::sim::Flight;

use crate::rig::*;

#[test]
fn the_papers_flight_ends_within_a_millimetre_with_every_contact_kept() {
    for (model, size) in MODELS.into_iter().flat_map(|model| [2, 3, 7, 16, 36, 400].map(|size| (model, size)))
    {
        let report = Rig::new(sphere(size), model).fly(&Flight::paper());
        assert!(
            report.final_position_error_m < 1e-3 && report.min_push_n.unwrap() > 0.9,
            "{model:?} {report}"
        );
    }
}

#[test]
fn every_shipped_fleet_flies_the_waypoints_with_rotation() {
    let flight = Flight::load(Some(&config("waypoints.yaml"))).unwrap();
    for (model, file) in
        MODELS.into_iter().flat_map(|model| ["voliro_x.yaml", "beam.yaml", "single.yaml"].map(|f| (model, f)))
    {
        let report = Rig::new(shipped(file), model).fly(&flight);
        assert!(
            report.final_position_error_m < 1e-3 && report.final_attitude_error_rad < 1e-3,
            "{file} {report}"
        );
        assert!(report.min_push_n.is_none_or(|push| push > 0.9), "{file} {report}");
    }
}

#[test]
fn the_papers_law_arrives_but_pulls_on_the_payload() {
    let report =
        Rig::with(sphere(16), Settings { law: Law::Paper, ..settings(MODELS[0]) }).fly(&Flight::paper());
    assert!(report.final_position_error_m < 1e-2 && report.min_push_n.unwrap() < -10.0, "{report}");
}

#[test]
fn delay_jitter_loss_and_a_wrong_bandwidth_leave_the_flight_within_a_centimetre() {
    let link = |delay_ticks, jitter_ticks, loss| Link { delay_ticks, jitter_ticks, loss };
    let links =
        (0..=5).map(|delay| link(delay, 0, 0.0)).chain([link(0, 5, 0.1), link(3, 2, 0.1), link(5, 0, 0.1)]);
    for (link, model) in links.flat_map(|link| MODELS.map(|model| (link, model))) {
        for bandwidth in [70.0, 100.0, 130.0] {
            let mut rig = Rig::new(sphere(16), model);
            (rig.link, rig.plant.actuators.bandwidth) = (link, bandwidth);
            let report = rig.fly(&Flight::paper());
            assert!(report.final_position_error_m < 1e-2, "{model:?} {link:?} {bandwidth} {report}");
            let settled = rig.hold(rig.hover(), 300)[299];
            assert!((settled - rig.hover()).norm() < 1e-3 * rig.hover().z, "{model:?} {link:?} {bandwidth}");
        }
    }
}

#[test]
fn the_delay_is_found_without_being_told() {
    for (delay_ticks, model) in (0..=7).flat_map(|delay| MODELS.map(|model| (delay, model))) {
        let mut rig = Rig::new(sphere(7), model);
        rig.link.delay_ticks = delay_ticks;
        rig.hold(rig.hover(), 20);
        rig.hold(1.3 * rig.hover(), 100);
        assert_eq!(rig.allocator.delay_ticks(), delay_ticks, "{model:?}");
        let overshoot =
            largest(rig.hold(1.6 * rig.hover(), 100).iter().map(|w| w.z / rig.hover().z - 1.6)) / 0.3;
        assert!(overshoot < 0.02, "{model:?} at {delay_ticks}: {overshoot}");
    }
}
