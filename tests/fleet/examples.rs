//! The shipped multirotors on their flights in MuJoCo, as drawn and on plants that differ by 10 %.

use dcc_fleet::sim::{Report, Simulation};

use crate::crew::*;

/// Each flight's report, with the furthest that it leant (degrees).
fn fly(airframe: &str, name: &str) -> [(Report, f64); 3] {
    let differing = |thrust, lag| {
        format!("thrust_scale: {thrust}, rotor_lag: [{lag}, {}], speed_noise: 0.005, delay: 0.002", 2.0 * lag)
    };
    [String::new(), differing(0.9, 0.01375), differing(1.1, 0.01125)].map(|plant| {
        let (mut crew, mut lean) =
            (Crew::new(fleet(&format!("airframes/{airframe}")), flight(name), &plant), 0.0_f64);
        crew.fly_until(|crew| {
            lean = lean.max(crew.plant.body().motion.up().z.clamp(-1.0, 1.0).acos().to_degrees());
            false
        });
        let report = crew.finish().report;
        println!("{airframe} {{{plant}}}: leans {lean:.2} degrees\n{report}");
        assert!(
            report.completed
                && report.final_position_error_m < 0.005
                && crew.allocator.faults().next().is_none()
        );
        (report, lean)
    })
}

#[test]
#[ignore = "needs MuJoCo"]
fn the_omnicopter_turns_upside_down_on_the_spot() {
    for (report, lean) in fly("omnicopter", "flip") {
        assert!(lean > 179.0 && report.max_position_error_m < 0.02);
    }
}

#[test]
#[ignore = "needs MuJoCo"]
fn the_canted_hexarotor_moves_sideways_without_leaning() {
    for (report, lean) in fly("canted_hexarotor", "sideways") {
        assert!(lean < 0.1 && report.max_position_error_m < 0.1);
    }
}

#[test]
#[ignore = "needs MuJoCo"]
fn four_quadrotors_carry_a_beam() {
    for (report, lean) in fly("x500_beam", "sideways") {
        assert!(lean < 10.0 && report.max_position_error_m < 0.2);
    }
}
