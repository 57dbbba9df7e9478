# One VoliroX with no payload: an ordinary single-vehicle allocator.
# The wrench reference is the rotors' total wrench, so hover is 39.63 N up.
version: 1

vehicles:
  - {name: voliro, position: [0, 0, 0], mount: rigid}
