# The VoliroX, from omav.xacro in ETH Zurich's rotors_simulator (ethz-asl/rotors_simulator).
version: 1

vehicle_types:
  voliro_x:
    rotor_lag: [0.0125, 0.025]   # s, up and down
    idle_speed: 100              # rad/s
    tilt_lag: 0.04               # s; assumed
    # The other keys are the built-in defaults, which ../voliro_x.yaml shows.

vehicles:
  - {name: voliro_x, position: [0, 0, 0], mount: rigid}
