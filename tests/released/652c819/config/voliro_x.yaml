# The default fleet: VoliroX vehicles that push on a spherical shell from all sides.
# Every value here is also the built-in default. docs/fleet-file.md describes the format.
version: 1

gravity: 9.81             # m/s^2
actuator_bandwidth: 100   # 1/s; w in the actuators' response x' = w (u - x)

vehicle_types:
  # From omav.xacro in ETH Zurich's rotors_simulator. The inertia is derived from its parts.
  voliro_x:
    mass: 4.04                          # kg
    inertia: [0.0911, 0.0945, 0.1763]   # kg m^2; xx, yy, zz
    max_thrust: 20.8                    # N per rotor, at 1700 rad/s; a comment in that file suggests half
    thrust_coefficient: 7.2e-6          # N s^2/rad^2; thrust = coefficient * speed^2
    drag_ratio: [0.015, 0.005]          # m; drag torque per thrust, upper and lower rotors
    tilt_rate: 10                       # rad/s; that simulator's setting, not a measurement
    thrust_slew: 1000                   # N/s per rotor; assumed
    tilt_hold_thrust: 0.2               # N per rotor; below this an arm slows to a standstill
    # x forward, y left, z up. Length in m. Spin is the upper rotor's; the lower one opposes it.
    arms:
      - {azimuth_deg: 270, length: 0.3, spin: 1}
      - {azimuth_deg: 90, length: 0.3, spin: -1}
      - {azimuth_deg: 30, length: 0.3, spin: 1}
      - {azimuth_deg: 210, length: 0.3, spin: -1}
      - {azimuth_deg: 330, length: 0.3, spin: -1}
      - {azimuth_deg: 150, length: 0.3, spin: 1}

sphere:
  fleet_size: 16      # the fleet_size argument replaces this
  # radius: 1.0       # m; by default sqrt(fleet_size) / 4
  thickness: 0.001    # m
  density: 2700       # kg/m^3; aluminium
  standoff: 0.4       # m from the surface to a vehicle's centre
  min_push: 1.0       # N along the inward normal
