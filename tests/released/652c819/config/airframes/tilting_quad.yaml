# A tilting coaxial quadrotor, from the airframe 25003_NDT_tilting in
# prisma-lab/PX4_tilting_multicopters at commit 60fc6b0. That file has no mass, thrust or lags.
version: 1

vehicle_types:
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

vehicles:
  - {name: tilting_quad, position: [0, 0, 0], mount: rigid}
