# Four Holybro X500 quadrotors, bolted to a beam of 4 m. Their figures are from the models x500 and
# x500_base by Rudis Laboratories, in PX4/PX4-gazebo-models at commit 5577035. The beam is ours.
version: 1

vehicle_types:
  x500:
    mass: 2.064                        # kg
    inertia: [0.0238, 0.0239, 0.044]   # kg m^2
    max_thrust: 8.55                   # N
    thrust_coefficient: 8.55e-6        # N s^2/rad^2
    drag_ratio: 0.016                  # m
    rotor_lag: [0.0125, 0.025]         # s
    rotors:
      - {position: [0.174, -0.174, 0.058], spin: 1}
      - {position: [-0.174, 0.174, 0.058], spin: 1}
      - {position: [0.174, 0.174, 0.058], spin: -1}
      - {position: [-0.174, -0.174, 0.058], spin: -1}

payload:
  mass: 1.5                # kg
  inertia: [0.003, 2, 2]   # kg m^2
  size: [4, 0.1, 0.1]      # m

# Upright rotors yaw the beam by their drag alone, which is weak beside its inertia. Turn it slowly.
vehicles:
  - {name: front, position: [1.5, 0, 0.2], mount: rigid}
  - {name: front_inner, position: [0.5, 0, 0.2], mount: rigid}
  - {name: rear_inner, position: [-0.5, 0, 0.2], mount: rigid}
  - {name: rear, position: [-1.5, 0, 0.2], mount: rigid}
