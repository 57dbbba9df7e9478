# A 4 m beam carried by four: two vehicles bolted on top, and two stronger ones lifting from below.
version: 1

vehicle_types:
  standard: {}   # keys that are left out are the VoliroX's
  heavy:
    mass: 5.5                     # kg
    inertia: [0.13, 0.13, 0.25]   # kg m^2
    max_thrust: 30                # N per rotor

payload:
  mass: 12                       # kg
  inertia: [0.08, 16.04, 16.04]  # kg m^2, about the centre of mass
  size: [4, 0.2, 0.2]            # m; only for the viewer

# Positions are in m, from the payload's centre of mass.
vehicles:
  - {name: front, type: standard, position: [1.8, 0, 0.35], mount: rigid}
  - {name: rear, type: standard, position: [-1.8, 0, 0.35], rpy_deg: [0, 0, 180], mount: rigid}
  - &lifter
    name: front_lifter
    type: heavy
    position: [0.7, 0, -0.35]
    mount: push_only
    normal: [0, 0, 1]    # the direction of its push
    min_push: 2          # N
    effort_weight: 1.5   # spares it a little
  - {<<: *lifter, name: rear_lifter, position: [-0.7, 0, -0.35]}
