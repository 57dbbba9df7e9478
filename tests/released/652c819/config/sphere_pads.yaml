# The default sphere, held by pads. The fleet_size argument replaces the 16.
version: 1

sphere:
  fleet_size: 16
  mount: pad
  friction: 0.6
  min_push: 5   # N
