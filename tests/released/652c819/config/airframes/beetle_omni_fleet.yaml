# Four of the vehicle in beetle_omni.yaml, which gives the source, bolted to a made-up platform.
version: 1

vehicle_types:
  beetle_omni:
    mass: 3.04                          # kg
    inertia: [0.0628, 0.0621, 0.0949]   # kg m^2
    rotors_per_arm: 1
    max_thrust: 30                      # N; the motor file gives 19 to 24 N, by the battery's voltage
    thrust_coefficient: 1.17e-5         # N s^2/rad^2, from 0.1283 N per (1000 rpm)^2
    drag_ratio: 0.0165                  # m
    rotor_lag: 0.094                    # s; given for the thrust, assumed for the speed
    tilt_lag: 0.048                     # s
    tilt_range_deg: [-180, 180]
    tilt_rate: 10                       # rad/s; assumed
    thrust_slew: 1000                   # N/s; assumed
    rotor_joints: [rotor1, rotor2, rotor3, rotor4]
    tilt_joints: [gimbal1, gimbal2, gimbal3, gimbal4]
    # The rotors are at (+-0.195, +-0.195) m. The sign of the spins and of the tilts is assumed.
    arms:
      - {azimuth_deg: 45, length: 0.2758, spin: 1}
      - {azimuth_deg: 135, length: 0.2758, spin: -1}
      - {azimuth_deg: 225, length: 0.2758, spin: 1}
      - {azimuth_deg: 315, length: 0.2758, spin: -1}

payload:
  mass: 6   # kg
  inertia: [0.735, 0.735, 1.44]   # kg m^2
  size: [1.2, 1.2, 0.17]   # m

vehicles:
  - {position: [0.6, 0.6, 0.2], mount: rigid}
  - {position: [-0.6, 0.6, 0.2], mount: rigid}
  - {position: [-0.6, -0.6, 0.2], mount: rigid}
  - {position: [0.6, -0.6, 0.2], mount: rigid}
