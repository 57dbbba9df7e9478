# To the left, then forward, and level throughout if the rotors can push sideways.
version: 1

duration: 9.0   # s

waypoints:
  - {time: 0.5, position: [0, 0, 0]}
  - {time: 4.0, position: [0, 2, 0]}
  - {time: 7.5, position: [2, 2, 0]}
