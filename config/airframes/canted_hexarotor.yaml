# A Tarot T960 whose fixed rotors are canted by 30 degrees about their arms, so that it can push sideways.
# The figures are from the model t960_tilt30 in TareqAlqutami/px4-fully-actuated-multirotor at commit 81fef96.
version: 1

vehicle_types:
  canted_hexarotor:
    mass: 4.12                       # kg
    inertia: [0.191, 0.191, 0.322]   # kg m^2
    max_thrust: 35.6                 # N
    thrust_coefficient: 4.4e-5       # N s^2/rad^2
    drag_ratio: 0.021                # m
    rotor_lag: [0.0125, 0.025]       # s
    rotors:
      - {position: [0.426, 0.222, 0.049], axis: [0.25, -0.433, 0.866], spin: -1}
      - {position: [-0.016, 0.48, 0.049], axis: [-0.5, 0, 0.866], spin: 1}
      - {position: [-0.405, 0.258, 0.049], axis: [0.25, 0.433, 0.866], spin: -1}
      - {position: [-0.405, -0.258, 0.049], axis: [0.25, -0.433, 0.866], spin: 1}
      - {position: [-0.016, -0.48, 0.049], axis: [-0.5, 0, 0.866], spin: -1}
      - {position: [0.426, -0.222, 0.049], axis: [0.25, 0.433, 0.866], spin: 1}

vehicles:
  - {name: canted_hexarotor, position: [0, 0, 0], mount: rigid}
