//! Steps, slow references and noise.

use dcc_fleet::fleet::Wrench;

use crate::rig::*;

#[test]
fn a_step_overshoots_by_at_most_two_percent() {
    for (fleet, model) in
        [shipped("single.yaml"), sphere(16)].into_iter().flat_map(|f| MODELS.map(|m| (f.clone(), m)))
    {
        for (axis, size) in [(0, 0.05), (0, 1.5), (2, 0.5), (2, -0.5), (3, 0.1), (5, 0.5)] {
            for period in [1, 20] {
                let mut rig = Rig::new(fleet.clone(), model);
                let (hover, step) = (rig.hover(), along(axis, size * rig.hover().z));
                let reference = |tick| if tick < 100 { hover } else { hover + step };
                let wrenches: Vec<Wrench> =
                    (0..400).map(|tick| rig.tick((tick % period == 0).then(|| reference(tick)))).collect();
                let peak = largest(wrenches.iter().map(|wrench| (wrench - hover)[axis] / step[axis]));
                assert!(
                    (0.99..1.02).contains(&peak),
                    "{model:?}, axis {axis}, {size}, every {period}: {peak}"
                );
            }
        }
    }
}

#[test]
fn a_50_hz_reference_is_followed_without_stairs_or_chatter() {
    for model in MODELS {
        let mut rig = Rig::new(sphere(16), model);
        let hover = rig.hover();
        let reference = |tick: usize| hover * (1.0 + 0.3 * (std::f64::consts::TAU * tick as f64 * DT).sin());
        let (mut achieved, mut commanded) = (Vec::new(), Vec::new());
        for tick in 0..2000 {
            achieved.push(rig.tick((tick % 20 == 0).then(|| reference(tick))).z / hover.z);
            commanded.push(rig.wrench_of(&rig.command).z / hover.z);
        }
        // Each stair is up to 0.038 high.
        for signal in [&achieved[1000..], &commanded[1000..]] {
            assert!(largest(signal.windows(2).map(|pair| (pair[1] - pair[0]).abs())) < 0.005, "{model:?}");
            assert!((1.29..1.306).contains(&largest(signal.iter().copied())), "{model:?}");
        }
    }
}

#[test]
fn noise_in_the_reference_is_not_amplified_into_the_commands() {
    for (model, period) in MODELS.into_iter().flat_map(|model| [1, 2, 5, 20].map(|period| (model, period))) {
        let (mut rig, mut rng) = (Rig::new(sphere(16), model), fastrand::Rng::with_seed(6));
        let (hover, mut noise, mut put_in, mut came_out) = (rig.hover(), Wrench::zeros(), 0.0, 0.0);
        for tick in 0..4000 {
            if tick % period == 0 {
                noise = Wrench::from_fn(|_, _| (0..3).map(|_| around_zero(&mut rng, 3.0)).sum());
            }
            rig.tick((tick % period == 0).then_some(hover + noise));
            put_in += noise.norm_squared();
            came_out += (rig.wrench_of(&rig.command) - hover).norm_squared();
        }
        assert!(came_out < put_in, "{model:?}, every {period}: {}", (came_out / put_in).sqrt());
    }
}

#[test]
fn a_step_stands_out_from_noise_at_once() {
    let (mut rig, mut rng) = (Rig::new(sphere(16), MODELS[0]), fastrand::Rng::with_seed(7));
    let hover = rig.hover();
    let mut tick =
        |level: f64| rig.tick(Some(level * hover + along(2, around_zero(&mut rng, 1.0)))).z / hover.z;
    (0..300).for_each(|_| _ = tick(1.0));
    let after: Vec<f64> = (0..200).map(|_| tick(1.5)).collect();
    assert!(after[10] > 1.47 && largest(after) < 1.51);
}
