# One of each vehicle in this folder, bolted to a made-up platform. Their own files give the sources.
version: 1

vehicle_types:
  voliro_x:
    rotor_lag: [0.0125, 0.025]   # s, up and down
    idle_speed: 100              # rad/s
    tilt_lag: 0.04               # s; assumed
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
  tilting_quad:
    mass: 4                       # kg; assumed
    inertia: [0.06, 0.06, 0.11]   # kg m^2; assumed
    max_thrust: 12                # N; assumed
    thrust_coefficient: 8.5e-6    # N s^2/rad^2; assumed
    drag_ratio: 0.05              # m
    rotor_lag: [0.0125, 0.025]    # s; assumed
    tilt_lag: 0.04                # s; assumed
    tilt_range_deg: [-45, 45]
    tilt_rate: 10                 # rad/s; assumed
    thrust_slew: 1000             # N/s; assumed
    # The rotors are at (+-0.185, +-0.180) m. Their heights above the centre are left out.
    arms:
      - {azimuth_deg: 315.8, length: 0.2581, spin: 1}
      - {azimuth_deg: 44.2, length: 0.2581, spin: -1}
      - {azimuth_deg: 135.8, length: 0.2581, spin: 1}
      - {azimuth_deg: 224.2, length: 0.2581, spin: -1}
  firefly:
    mass: 1.568                         # kg
    inertia: [0.0348, 0.0459, 0.0977]   # kg m^2
    rotors_per_arm: 1
    max_thrust: 6.003                   # N, at 838 rad/s
    thrust_coefficient: 8.54858e-6      # N s^2/rad^2
    drag_ratio: 0.016                   # m
    rotor_lag: [0.0125, 0.025]          # s; assumed
    thrust_slew: 1000                   # N/s; assumed
    tilt_range_deg: [0, 0]              # fixed rotors
    arms:
      - {azimuth_deg: 30, length: 0.215, spin: 1}
      - {azimuth_deg: 90, length: 0.215, spin: -1}
      - {azimuth_deg: 150, length: 0.215, spin: 1}
      - {azimuth_deg: 210, length: 0.215, spin: -1}
      - {azimuth_deg: 270, length: 0.215, spin: 1}
      - {azimuth_deg: 330, length: 0.215, spin: -1}

payload:
  mass: 4   # kg
  inertia: [0.49, 0.49, 0.96]   # kg m^2
  size: [1.2, 1.2, 0.17]   # m

vehicles:
  - {name: voliro_x, type: voliro_x, position: [0.6, 0.6, 0.2], mount: rigid}
  - {name: firefly, type: firefly, position: [-0.6, 0.6, 0.2], mount: rigid}
  - {name: beetle_omni, type: beetle_omni, position: [-0.6, -0.6, 0.2], mount: rigid}
  - {name: tilting_quad, type: tilting_quad, position: [0.6, -0.6, 0.2], mount: rigid}
