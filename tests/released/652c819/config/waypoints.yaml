# A flight with rotation. The payload starts at the first waypoint and comes to rest at each.
version: 1

duration: 7.0   # s; by default 0.25 s past the last waypoint

# Time in s. Position in m, with z up. Roll, pitch and yaw in degrees, about the fixed axes.
waypoints:
  - {time: 0.25, position: [0, 0, 0]}
  - {time: 1.75, position: [0, 0, 2], rpy_deg: [0, 0, 45]}
  - {time: 3.5, position: [3, 0, 2.5], rpy_deg: [30, 0, 90]}
  - {time: 5.0, position: [3, 3, 2], rpy_deg: [0, -20, 135]}
  - {time: 6.5, position: [0, 3, 1], rpy_deg: [0, 0, 180]}
