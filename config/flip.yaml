# Upside down on the spot, a pause, and on round to upright. It takes a vehicle that hovers in any attitude.
version: 1

duration: 8.0   # s

# A leg turns the short way, so half a turn takes two.
waypoints:
  - {time: 0.5, position: [0, 0, 0]}
  - {time: 2.0, position: [0, 0, 0], rpy_deg: [90, 0, 0]}
  - {time: 3.5, position: [0, 0, 0], rpy_deg: [180, 0, 0]}
  - {time: 4.5, position: [0, 0, 0], rpy_deg: [180, 0, 0]}
  - {time: 6.0, position: [0, 0, 0], rpy_deg: [270, 0, 0]}
  - {time: 7.5, position: [0, 0, 0]}
