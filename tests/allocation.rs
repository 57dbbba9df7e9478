//! The allocator's use of the heap. This has a process of its own, because it counts every thread.

use std::alloc::System;

use dcc_fleet::dcc::Law;
use dcc_fleet::fleet::{ActuatorModel, Allocator, BodyState, Fleet, Frame, RotorSet, Settings, Wrench};
use dcc_fleet::sim::Actuators;
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static HEAP: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

fn allocations_in_ticks(mount: &str, settings: Settings) -> usize {
    let fleet = Fleet::from_yaml(&format!("{{version: 1, sphere: {{mount: {mount}}}}}"), Some(21)).unwrap();
    let hover = fleet.hover_reference(&nalgebra::Vector3::z());
    let mut allocator = Allocator::new(fleet.clone(), settings).unwrap();
    allocator.set_failed(3, RotorSet::ALL).unwrap();
    let mut command = vec![0.0; fleet.states()];
    let mut actuators = Actuators::new(&fleet, settings.actuator_model, command.clone());

    let region = Region::new(HEAP);
    for tick in 0..400 {
        let (time, yaw) = (f64::from(tick) * 1e-3, if tick / 100 == 2 { 1e6 } else { 0.0 });
        allocator.observe_payload(time, BodyState::default()).unwrap();
        for (vehicle, mount) in fleet.mounts().iter().enumerate().filter(|_| tick > 50) {
            let seat = mount.seat();
            allocator.observe_vehicle(vehicle, time, BodyState::at_rest(&seat)).unwrap();
        }
        allocator.set_reference(time, hover + Wrench::ith(5, yaw), Frame::World).unwrap();
        allocator.step(time, actuators.state(), &mut command).unwrap();
        actuators.advance(&fleet, &command, 1e-3);
    }
    allocator.step_open_loop(&mut command).unwrap();
    region.change().allocations + region.change().reallocations
}

fn bytes_held(size: usize) -> usize {
    let region = Region::new(HEAP);
    let _allocator = Allocator::new(Fleet::sphere(size).unwrap(), Settings::default()).unwrap();
    region.change().bytes_allocated - region.change().bytes_deallocated
}

#[test]
fn ticks_never_allocate_and_memory_is_linear() {
    // The test runner allocates while it starts to wait for this thread.
    std::thread::sleep(std::time::Duration::from_millis(100));
    for actuator_model in [ActuatorModel::Virtual, ActuatorModel::Rotors] {
        for (law, delay_ticks) in [(Law::Paper, None), (Law::Predictive, None), (Law::Predictive, Some(3))] {
            assert_eq!(
                allocations_in_ticks(
                    "push_only",
                    Settings { actuator_model, law, delay_ticks, ..Settings::default() }
                ),
                0
            );
        }
        assert_eq!(allocations_in_ticks("pad", Settings { actuator_model, ..Settings::default() }), 0);
    }
    assert!(bytes_held(4000) <= 13 * bytes_held(400));
    assert!(bytes_held(10_000) < 30_000_000);
}
