# A flight that fixed rotors can fly too: up, across with a turn, and a pause.
version: 1

duration: 10.0   # s

waypoints:
  - {time: 0.5, position: [0, 0, 0]}
  - {time: 3.0, position: [0, 0, 1.5]}
  - {time: 8.0, position: [3, 2, 1.5], rpy_deg: [0, 0, 30]}
