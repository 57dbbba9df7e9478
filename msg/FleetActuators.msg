# The state of, or the command for, every rotor of a fleet.

# A command carries the stamp of the state that it answers. A zero stamp means now.
std_msgs/Header header

# 24 values per vehicle. For rotor r of vehicle i:
#   values[24 i + 2 r]     = thrust * sin(tilt) / maximum thrust
#   values[24 i + 2 r + 1] = thrust * cos(tilt) / maximum thrust
# A fixed rotor has a tilt of zero, and a negative thrust in reverse. If the fleet file gives arms,
# rotors 0-5 are the upper and 6-11 the lower ones, on arm r mod 6.
# Commands are from -1 to 1. With actuator_model "rotors", each pair also has a norm of at most 1,
# and the rotors of one joint have the same tilt.
float64[] values
