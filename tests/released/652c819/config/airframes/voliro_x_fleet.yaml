# Four of the vehicle in voliro_x.yaml, which gives the source, bolted to a made-up platform.
version: 1

vehicle_types:
  voliro_x:
    rotor_lag: [0.0125, 0.025]   # s, up and down
    idle_speed: 100              # rad/s
    tilt_lag: 0.04               # s; assumed
    # The other keys are the built-in defaults, which ../voliro_x.yaml shows.

payload:
  mass: 10   # kg
  inertia: [1.23, 1.23, 2.4]   # kg m^2
  size: [1.2, 1.2, 0.17]   # m

vehicles:
  - {position: [0.6, 0.6, 0.2], mount: rigid}
  - {position: [-0.6, 0.6, 0.2], mount: rigid}
  - {position: [-0.6, -0.6, 0.2], mount: rigid}
  - {position: [0.6, -0.6, 0.2], mount: rigid}
