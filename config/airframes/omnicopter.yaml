# An omnicopter: eight fixed rotors that reverse, so that it hovers in any attitude. The design is by
# Brescianini and D'Andrea (ICRA 2016). The figures are from the model omnicopter in PX4/PX4-gazebo-models
# at commit 5577035. That the rotors reverse is from PX4's airframe 8011.
version: 1

vehicle_types:
  omnicopter:
    mass: 1.54                          # kg
    inertia: [0.0869, 0.0880, 0.0875]   # kg m^2
    max_thrust: 30.4                    # N
    thrust_coefficient: 2.51e-5         # N s^2/rad^2
    drag_ratio: 0.06                    # m
    rotor_lag: [0.0125, 0.025]          # s
    # On the corners of a cube. A negative min_thrust is the most in reverse; it is assumed.
    rotors:
      - {position: [0.1, 0.1, 0.1], axis: [-0.7887, 0.2113, 0.5774], spin: 1, min_thrust: -30.4}
      - {position: [-0.1, 0.1, 0.1], axis: [0.2113, 0.7887, -0.5774], spin: 1, min_thrust: -30.4}
      - {position: [0.1, -0.1, 0.1], axis: [-0.2113, -0.7887, -0.5774], spin: 1, min_thrust: -30.4}
      - {position: [-0.1, -0.1, 0.1], axis: [0.7887, -0.2113, 0.5774], spin: 1, min_thrust: -30.4}
      - {position: [0.1, 0.1, -0.1], axis: [0.7887, -0.2113, 0.5774], spin: 1, min_thrust: -30.4}
      - {position: [-0.1, 0.1, -0.1], axis: [-0.2113, -0.7887, -0.5774], spin: 1, min_thrust: -30.4}
      - {position: [0.1, -0.1, -0.1], axis: [0.2113, 0.7887, -0.5774], spin: 1, min_thrust: -30.4}
      - {position: [-0.1, -0.1, -0.1], axis: [-0.7887, 0.2113, 0.5774], spin: 1, min_thrust: -30.4}

vehicles:
  - {name: omnicopter, position: [0, 0, 0], mount: rigid}
