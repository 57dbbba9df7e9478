# The AscTec Firefly, from firefly.yaml in btx0424/OmniDrones.
version: 1

vehicle_types:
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

vehicles:
  - {name: firefly, position: [0, 0, 0], mount: rigid}
