# What each vehicle does about the payload. The arrays have an entry per vehicle.

# The stamp of the tick's state.
std_msgs/Header header

uint8 PARKED=0        # On the ground, with its rotors off or idling.
uint8 FREE=1          # Flying to its setpoint, or hovering.
uint8 APPROACHING=2   # On its way to its seat.
uint8 SQUEEZING=3     # Pressing its pad flat on the payload.
uint8 GRIPPING=4      # Doing its share of the wrench reference. A vehicle with no pad always is.
uint8 RELEASING=5     # Letting go, and backing away.
uint8[] phase

bool[] has_pose          # Whether its odometry is in use.
float64[] slip           # How far its pad is from where it gripped (m), or 0 while it does not grip.
float64[] thrust_scale   # Its thrust over the fleet file's, as learnt from its motion.

bool payload_lost   # The payload has left the grip. The next grip clears it.
string setback      # Why the last grip failed, or empty.
