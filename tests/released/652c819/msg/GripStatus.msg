# How the vehicles hold the payload, from the same state as AllocationStatus.

# The stamp of the tick's state.
std_msgs/Header header

# The least of friction * push - shear over the pads (N), with the fleet file's friction, or 0 if
# there is no pad. The optimum uses all of that friction, so 0 is normal and less is a risk of slip.
float64 grip_margin
int32 grip_margin_vehicle   # That pad's vehicle, or -1.
float64 pad_torque          # The largest torque on any pad, about its contact point (N m).

# The outside wrench that is being allowed for, in the payload's frame (N, N m).
geometry_msgs/Wrench external_wrench

bool armed
uint16[] failed_rotors      # Per vehicle: bit r is set if rotor r is commanded zero as failed.
