# A solid crate that four VoliroX hold by friction alone, with a pad on the middle of each side.
version: 1

payload:
  mass: 10                            # kg
  inertia: [1.13333, 1.13333, 1.66667]   # kg m^2
  size: [1, 1, 0.6]                   # m

vehicles:
  - &side
    name: front
    position: [1, 0, 0]   # m; the pad pushes toward the origin
    mount: pad
    standoff: 0.5         # m from the vehicle's centre to the contact point
    friction: 0.6         # what the allocator counts on; keep it under the true value
    min_push: 5           # N
  - {<<: *side, name: left, position: [0, 1, 0]}
  - {<<: *side, name: rear, position: [-1, 0, 0]}
  - {<<: *side, name: right, position: [0, -1, 0]}
