# For config/crate.yaml in MuJoCo: fetch the crate, carry it 2 m with a quarter turn, set it down and land.
version: 1

# The vehicles start and end on the floor, disarmed and this far behind their seats.
fetch: {distance: 1.5}   # m

# These times count from when the vehicles have gripped.
waypoints:
  - {time: 1.0, position: [0, 0, 0.3], on_floor: true}
  - {time: 3.0, position: [0, 0, 1.1]}
  - {time: 7.0, position: [2, 0, 1.1], rpy_deg: [0, 0, 90]}
  - {time: 9.0, position: [2, 0, 0.3], rpy_deg: [0, 0, 90], on_floor: true}
