# For config/crate.yaml: lift the crate, carry it 2 m with a quarter turn, and set it down.
version: 1

# The vehicles take the weight in the second before they leave the floor, and hand it back after landing.
waypoints:
  - {time: 1.5, position: [0, 0, 0.3], on_floor: true}
  - {time: 3.5, position: [0, 0, 1.1]}
  - {time: 7.0, position: [2, 0, 1.1], rpy_deg: [0, 0, 90]}
  - {time: 9.0, position: [2, 0, 0.3], rpy_deg: [0, 0, 90], on_floor: true}
