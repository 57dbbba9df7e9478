# Four of the vehicle in firefly.yaml, which gives the source, bolted to a made-up platform.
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

payload:
  mass: 2   # kg
  inertia: [0.245, 0.245, 0.48]   # kg m^2
  size: [1.2, 1.2, 0.17]   # m

vehicles:
  - {position: [0.6, 0.6, 0.2], mount: rigid}
  - {position: [-0.6, 0.6, 0.2], mount: rigid}
  - {position: [-0.6, -0.6, 0.2], mount: rigid}
  - {position: [0.6, -0.6, 0.2], mount: rigid}
