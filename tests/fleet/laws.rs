//! The O(n) step against the dense formula, the general library, and its own scalar form.

use dcc_fleet::dcc::{
    self, Controller, Cost, FirstOrder, Hessian, Law, Limits, Matrix, Output, Problem, Stiffness, Vector,
};
use dcc_fleet::eval::Scenario;
use dcc_fleet::fleet::ActuatorModel::Virtual;
use dcc_fleet::fleet::{Allocator, Fleet, Frame, InstructionSet, Settings, Wrench, split};
use nalgebra::Vector3;

use crate::rig::*;

/// A fleet's problem for one reference, in dense matrices. The output is the total rotor wrench.
struct Dense {
    weights: Vector,
    h: Matrix,
    goal: Vector,
    g: Matrix,
    c: Vector,
}

impl Dense {
    fn new(fleet: &Fleet, reference: &Wrench) -> Self {
        let states = fleet.states();
        let columns: Vec<Wrench> = (0..states)
            .map(|state| fleet.rotor_wrench(Vector::from_fn(states, |i, _| f64::from(i == state)).as_slice()))
            .collect();
        let goal = fleet.rotor_wrench_for(reference, &Vector3::zeros());
        let (felt, angular) = split(&fleet.acceleration(&goal, &Vector3::zeros()));
        let (mut g, mut c) = (Matrix::zeros(fleet.size(), states), Vector::repeat(fleet.size(), -1.0));
        for (vehicle, mount) in fleet.mounts().iter().enumerate() {
            let Some(contact) = mount.contact else { continue };
            c[vehicle] = contact.min_push
                + fleet.type_of(mount).mass * contact.normal.dot(&(felt + angular.cross(&mount.position)));
            (24 * vehicle..24 * vehicle + 24)
                .for_each(|state| g[(vehicle, state)] = -contact.normal.dot(&columns[state].xyz()));
        }
        let weights = Vector::from_fn(states, |state, _| fleet.mounts()[state / 24].effort_weight);
        Self {
            weights,
            h: Matrix::from_fn(6, states, |axis, state| columns[state][axis]),
            goal: Vector::from_column_slice(goal.as_slice()),
            g,
            c,
        }
    }

    /// The paper's formula as written, and the number of rows that `x` violates.
    fn eta(&self, x: &Vector) -> (Vector, usize) {
        let identity = Matrix::identity(x.len(), x.len());
        let contacts = self.g.row_iter().map(|row| row.transpose()).zip(self.c.iter().copied());
        let bounds = identity.column_iter().flat_map(|unit| [(unit.into_owned(), -1.0), (-unit, -1.0)]);
        let violated: Vec<_> = contacts.chain(bounds).filter(|(row, c)| row.dot(x) + c > 0.0).collect();
        let (mut r, mut big_r) = (self.weights.component_mul(x), Matrix::from_diagonal(&self.weights));
        for (row, c) in &violated {
            r += Allocator::PAPER_STIFFNESS * (row.dot(x) + c) * row;
            big_r += Allocator::PAPER_STIFFNESS * row * row.transpose();
        }
        let (inverse, h) = (big_r.cholesky().unwrap().inverse(), &self.h);
        let zeta =
            (h * &inverse * h.transpose()).try_inverse().unwrap() * (&self.goal - h * x + h * &inverse * &r);
        (inverse * (h.transpose() * zeta - r), violated.len())
    }
}

impl Problem for Dense {
    fn cost(&self, _: f64, x: &Vector) -> Cost {
        Cost::quadratic(Hessian::Diagonal(self.weights.clone()), x)
    }

    fn output(&self, _: f64, x: &Vector) -> Output {
        Output::linear(self.h.clone(), x)
    }

    fn limits(&self, _: f64) -> Limits {
        Limits::between(-1.0, 1.0, self.weights.len()).with_rows(self.g.clone(), self.c.clone())
    }
}

fn first_command(fleet: &Fleet, settings: Settings, reference: Wrench, state: &[f64]) -> Vec<f64> {
    let (mut allocator, mut command) = (Allocator::new(fleet.clone(), settings).unwrap(), state.to_vec());
    allocator.set_reference(0.0, reference, Frame::Payload).unwrap();
    allocator.step(0.0, state, &mut command).unwrap();
    command
}

/// A random state, with the values of absent arms at zero.
fn random_state(rng: &mut fastrand::Rng, fleet: &Fleet, size: f64) -> Vector {
    let present = |state: usize| fleet.type_of(&fleet.mounts()[state / 24]).rotors().contains(state % 24 / 2);
    Vector::from_fn(fleet.states(), |state, _| if present(state) { around_zero(rng, size) } else { 0.0 })
}

#[test]
fn the_papers_law_equals_its_dense_formula_and_the_general_library() {
    let mut rng = fastrand::Rng::with_seed(2);
    for case in 0..10 {
        let fleet = if case < 3 { sphere(2 + 4 * case) } else { random_fleet(&mut rng) };
        let reference = hover(&fleet) + Wrench::from_fn(|_, _| around_zero(&mut rng, 30.0));
        let (dense, x) = (Dense::new(&fleet, &reference), random_state(&mut rng, &fleet, 1.2));
        let (eta, violated) = dense.eta(&x);
        assert!(violated > 0);

        // At this gain the command is x + η / 2, which clipping mostly leaves alone.
        let ours = first_command(
            &fleet,
            Settings { law: Law::Paper, gain: 50.0, ..settings(Virtual) },
            reference,
            x.as_slice(),
        );
        assert!(largest_difference(&ours, (&x + &eta / 2.0).map(|u| u.clamp(-1.0, 1.0)).as_slice()) < 1e-6);

        let stiffness = Stiffness::Fixed(Allocator::PAPER_STIFFNESS);
        let mut general =
            Controller::new(dcc::Settings { law: Law::Paper, stiffness, ..Default::default() }).unwrap();
        assert!((general.direction(&dense, 0.0, &x, &dense.goal).unwrap().eta - eta).amax() < 1e-6);
    }
}

#[test]
fn the_predictive_law_equals_the_general_library_with_saturated_rotors() {
    let mut rng = fastrand::Rng::with_seed(3);
    for size in [2, 5, 9] {
        let Scenario { fleet, references, .. } = Scenario::saturated(sphere(size), Virtual).unwrap();
        let (dense, x) = (Dense::new(&fleet, &references[0]), random_state(&mut rng, &fleet, 1.0));
        let general = dcc::Settings {
            gain: 80.0,
            stiffness: Stiffness::Fixed(1e6),
            max_passes: 100,
            ..Default::default()
        };
        let step = Controller::new(general)
            .unwrap()
            .step(&dense, &FirstOrder { bandwidth: 100.0 }, 0.0, &x, &dense.goal)
            .unwrap();
        assert_eq!(step.status, dcc::Status::Regular);
        let ours =
            first_command(&fleet, Settings { gain: 80.0, ..settings(Virtual) }, references[0], x.as_slice());
        assert!(
            largest_difference(&ours, step.control.as_slice()) < 1e-3,
            "{}",
            largest_difference(&ours, step.control.as_slice())
        );
    }
}

#[test]
fn every_instruction_set_agrees_with_scalar_code() {
    let mut rng = fastrand::Rng::with_seed(4);
    for (case, model) in MODELS.into_iter().cycle().take(14).enumerate() {
        let fleet = match case {
            ..4 => sphere(19),
            4..12 => random_fleet(&mut rng),
            _ => Fleet::from_yaml("{version: 1, sphere: {mount: pad, min_push: 5}}", Some(6)).unwrap(),
        };
        let mut rig = Rig::with(
            fleet.clone(),
            Settings { instruction_set: InstructionSet::scalar(), ..settings(model) },
        );
        let direction = Wrench::from_fn(|_, _| around_zero(&mut rng, rig.hover().z));
        let mut differing = 0;
        // A growing demand passes through free, rate-limited, saturated and unattainable ticks.
        for tick in 0..300 {
            let reference = rig.hover() + direction * (f64::from(tick) / 120.0).powi(2);
            let mut commands = InstructionSet::available().map(|instruction_set| {
                let (mut twin, mut command) = (rig.allocator.clone(), rig.command.clone());
                twin.set_settings(Settings { instruction_set, ..settings(model) }).unwrap();
                twin.set_reference(rig.time, reference, Frame::Payload).unwrap();
                twin.step(rig.time, rig.plant.state(), &mut command).unwrap();
                (instruction_set.name(), command)
            });
            let (_, scalar) = commands.next().unwrap();
            for (name, command) in commands {
                let [ours, theirs] = [&command, &scalar].map(|command| {
                    let mut actuators = rig.plant.actuators.clone();
                    actuators.advance(&fleet, command, DT);
                    rig.wrench_of(actuators.state())
                });
                let apart = (ours - theirs).norm() / reference.norm();
                assert!(apart < 0.01, "{name}, {model:?}, case {case}, tick {tick}: {apart}");
                differing += usize::from(largest_difference(&command, &scalar) > 1e-3);
            }
            rig.hold(reference, 1);
        }
        // Some sets fuse a product with a sum, and a search may then end a step earlier or later.
        assert!(differing <= 5 * InstructionSet::available().count(), "{model:?}, case {case}: {differing}");
    }
}

#[test]
fn the_same_inputs_give_the_same_commands_to_the_last_bit() {
    let mut rigs = [0; 2].map(|_| Rig::new(shipped("crate.yaml"), MODELS[1]));
    for tick in 0..300 {
        let reference = rigs[0].hover() + along(tick / 50, 400.0);
        rigs.iter_mut().for_each(|rig| _ = rig.hold(reference, 1));
        assert!(rigs[0].command == rigs[1].command, "tick {tick}");
    }
}
