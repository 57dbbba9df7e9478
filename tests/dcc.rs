//! The general law on problems small enough to solve by hand.

use dcc_fleet::dcc::{
    Barrier, ControlAffine, Controller, Cost, Error, FirstOrder, Hessian, IntegratorChain, Inverse, Law,
    Limits, Matrix, Output, Problem, Settings, Status, Stiffness, Vector, admissible_rate, check_derivatives,
};
use nalgebra::{dmatrix, dvector};

const LAG: FirstOrder = FirstOrder { bandwidth: 100.0 };
const LAWS: [Law; 2] = [Law::Paper, Law::Predictive];

/// Minimise `xᵀ Q x / 2` with `H x = y`.
struct Quadratic(Hessian, Matrix, Limits);

impl Problem for Quadratic {
    fn cost(&self, _: f64, x: &Vector) -> Cost {
        Cost::quadratic(self.0.clone(), x)
    }

    fn output(&self, _: f64, x: &Vector) -> Output {
        Output::linear(self.1.clone(), x)
    }

    fn limits(&self, _: f64) -> Limits {
        self.2.clone()
    }
}

/// Two actuators share a load. The second costs three times as much, so it takes a quarter.
fn sharing(limits: Limits) -> Quadratic {
    Quadratic(Hessian::Diagonal(dvector![1.0, 3.0]), dmatrix![1.0, 1.0], limits)
}

/// The state after 300 ticks from zero toward an output of `goal(t)`.
fn run(problem: &Quadratic, settings: Settings, goal: fn(f64) -> f64) -> Vector {
    let (mut controller, mut x) = (Controller::new(settings).unwrap(), Vector::zeros(2));
    for t in (0..300).map(|tick| f64::from(tick) * settings.dt) {
        x = LAG.advance(
            &x,
            &controller.step(problem, &LAG, t, &x, &dvector![goal(t)]).unwrap().control,
            settings.dt,
        );
    }
    x
}

#[test]
fn both_laws_rest_at_the_optimum_for_every_kind_of_hessian_and_limit() {
    let cases = [
        (sharing(Limits::default()), [3.0, 1.0]),
        (sharing(Limits::between(f64::NEG_INFINITY, 2.5, 2)), [2.5, 1.5]),
        (sharing(Limits::default().with_rows(dmatrix![1.0, -1.0], dvector![-0.5])), [2.25, 1.75]),
        (
            Quadratic(Hessian::Dense(dmatrix![2.0, 1.0; 1.0, 4.0]), dmatrix![1.0, 1.0], Limits::default()),
            [3.0, 1.0],
        ),
    ];
    for ((problem, optimum), law) in cases.iter().flat_map(|case| LAWS.map(|law| (case, law))) {
        let x = run(problem, Settings { law, ..Settings::default() }, |_| 4.0);
        assert!((&x - Vector::from_row_slice(optimum)).amax() < 1e-5, "{law:?}: {x}");
    }
}

#[test]
fn the_papers_law_lags_a_ramp_by_one_over_the_gain_and_the_predictive_law_does_not() {
    let lag =
        |law| 0.3 - run(&sharing(Limits::default()), Settings { law, ..Settings::default() }, |t| t).sum();
    assert!((lag(Law::Paper) * 500.0 - 1.0).abs() < 0.06);
    assert!(lag(Law::Predictive).abs() < 1e-9);
}

#[test]
fn the_stiffness_sets_how_far_a_limit_gives() {
    // The bound's multiplier is 2, so the state passes it by 2 / (4 + stiffness).
    let excess = |stiffness| {
        run(&sharing(Limits::between(-9.0, 2.5, 2)), Settings { stiffness, ..Settings::default() }, |_| 4.0)
            [0]
            - 2.5
    };
    assert!((excess(Stiffness::Fixed(96.0)) - 0.02).abs() < 1e-9);
    assert!((excess(Stiffness::Ratio(1001.0)) - 2.0 / 3004.0).abs() < 1e-9);
}

#[test]
fn the_smooth_barrier_rests_at_the_minimum_of_its_penalised_cost() {
    let (sharpness, stiffness) = (50.0, 1e3);
    let penalty = |g: f64| stiffness / 2.0 * ((sharpness * g).exp().ln_1p() / sharpness).powi(2);
    let total = |a: f64| a * a / 2.0 + 1.5 * (4.0 - a).powi(2) + penalty(a - 2.5) + penalty(1.5 - a);
    let best = (0..200_000)
        .map(|step| 2.4 + f64::from(step) * 1e-6)
        .min_by(|a, b| total(*a).total_cmp(&total(*b)))
        .unwrap();
    for law in LAWS {
        let settings = Settings {
            law,
            barrier: Barrier::Smooth { sharpness },
            stiffness: Stiffness::Fixed(stiffness),
            ..Settings::default()
        };
        let x = run(&sharing(Limits::between(-9.0, 2.5, 2)), settings, |_| 4.0);
        assert!((x[0] - best).abs() < 2e-6 && best < 2.5, "{law:?}: {x} {best}");
    }
}

#[test]
fn every_kind_of_plant_gets_the_input_for_the_same_rate() {
    let (problem, x, goal) = (sharing(Limits::default()), dvector![1.0, 0.0], dvector![4.0]);
    let mut controller =
        Controller::new(Settings { law: Law::Paper, gain: 4.0, ..Settings::default() }).unwrap();
    let affine = ControlAffine(|x: &Vector| (-x, dmatrix![0.0, 2.0; 1.0, 0.0]));
    assert!(
        (controller.step(&problem, &affine, 0.0, &x, &goal).unwrap().control - dvector![4.0, 4.5]).amax()
            < 1e-9
    );
    let cubic = Inverse(|_: &Vector, rate: &Vector| rate.map(f64::cbrt));
    assert!((controller.step(&problem, &cubic, 0.0, &x, &goal).unwrap().control[0] - 2.0).abs() < 1e-9);
    let singular = ControlAffine(|x: &Vector| (x.clone(), Matrix::zeros(2, 2)));
    assert_eq!(controller.step(&problem, &singular, 0.0, &x, &goal).unwrap_err(), Error::SingularPlant);
}

#[test]
fn a_singular_jacobian_or_hessian_gives_a_damped_step() {
    let (identity, sum) = (|| Hessian::Diagonal(dvector![1.0, 1.0]), || dmatrix![1.0, 1.0; 1.0, -1.0]);
    let cases = [
        (identity(), Matrix::zeros(2, 2)),
        (identity(), dmatrix![1.0, 1.0; 2.0, 2.0]),
        (identity(), sum() * 1e-14),
        (Hessian::Diagonal(dvector![1.0, 0.0]), sum()),
        (Hessian::Dense(dmatrix![1.0, 1.0; 1.0, 1.0]), sum()),
        (Hessian::Dense(dmatrix![1.0, 3.0; 3.0, 1.0]), sum()),
    ];
    for ((hessian, jacobian), law) in cases.iter().flat_map(|case| LAWS.map(|law| (case.clone(), law))) {
        let (problem, mut controller) = (
            Quadratic(hessian, jacobian, Limits::default()),
            Controller::new(Settings { law, ..Settings::default() }).unwrap(),
        );
        let direction =
            controller.direction(&problem, 0.0, &dvector![1.0, -1.0], &dvector![1.0, 1.0]).unwrap();
        assert!(direction.status == Status::Damped && direction.eta.amax() <= 20.0 + 1e-9, "{direction:?}");
    }
}

#[test]
fn wrong_sizes_and_values_are_named() {
    let refusal = |problem: Quadratic, x: Vector, goal: Vector| {
        Controller::new(Settings::default())
            .unwrap()
            .direction(&problem, 0.0, &x, &goal)
            .unwrap_err()
            .to_string()
    };
    let (free, two, one) = (|| sharing(Limits::default()), || Vector::zeros(2), || Vector::zeros(1));
    assert_eq!(
        refusal(free(), Vector::zeros(3), one()),
        "the rows of the cost's Hessian: expected size 3, found 2"
    );
    assert_eq!(refusal(free(), two(), two()), "the reference: expected size 1, found 2");
    assert_eq!(
        refusal(sharing(Limits::between(0.0, 1.0, 5)), two(), one()),
        "the lower bounds: expected size 2, found 5"
    );
    assert_eq!(refusal(free(), dvector![0.0, f64::NAN], one()), "the state is not finite");
    assert!(refusal(sharing(Limits::between(1.0, 0.0, 2)), two(), one()).starts_with("bounds"));
    assert!(
        Controller::new(Settings { dt: 0.0, ..Settings::default() })
            .unwrap_err()
            .to_string()
            .starts_with("dt")
    );
}

#[test]
fn the_derivative_check_points_at_the_wrong_derivative() {
    struct WrongJacobian;
    impl Problem for WrongJacobian {
        fn cost(&self, _: f64, x: &Vector) -> Cost {
            Cost {
                value: x[0].cosh(),
                gradient: x.map(f64::sinh),
                hessian: Hessian::Diagonal(x.map(f64::cosh)),
            }
        }

        fn output(&self, _: f64, x: &Vector) -> Output {
            Output { value: x.map(f64::cos), jacobian: dmatrix![x[0].sin()] }
        }
    }
    let errors = check_derivatives(&WrongJacobian, 0.0, &dvector![0.7]).unwrap();
    assert!(errors.gradient < 1e-8 && errors.hessian < 1e-8 && errors.jacobian > 0.5, "{errors:?}");
}

#[test]
fn an_admissible_rate_is_held_only_by_the_limits_that_it_presses_on() {
    let x = dvector![1.5, 0.0, 0.1];
    let rate = |wanted| {
        admissible_rate(
            &Output::linear(dmatrix![0.0, 0.0, 1.0], &x),
            Limits::between(-1.0, 1.0, 3),
            10.0,
            &x,
            &wanted,
        )
        .unwrap()
    };
    assert!((rate(dvector![3.0, 2.0, 7.0]) - dvector![-5.0, 2.0, -1.0]).amax() < 1e-12);
    assert!((rate(dvector![-8.0, 2.0, 7.0]) - dvector![-8.0, 2.0, -1.0]).amax() < 1e-12);
}

#[test]
fn a_chains_gains_are_those_of_its_poles() {
    // (s + 2)(s + 10)² = s³ + 22 s² + 140 s + 200
    let chain = IntegratorChain::new(3, 2.0, 5.0).unwrap();
    let top =
        chain.top_derivative(&dvector![1.0, 0.0, 0.0], &[dvector![0.0, 1.0, 0.0], dvector![0.0, 0.0, 1.0]]);
    assert_eq!(top.unwrap(), dvector![200.0, -140.0, -22.0]);
    assert!(chain.top_derivative(&dvector![1.0], &[]).is_err());
}
