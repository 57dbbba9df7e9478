# What the allocator did in one tick. Wrenches are in the payload's frame, about its centre.

# The stamp of the tick's state.
std_msgs/Header header

uint8 WAITING = 0         # No reference yet. The command holds the measured state.
uint8 TRACKING = 1        # The whole reference is being allocated.
uint8 LIMITED = 2         # Part of the reference is unattainable and gave way by priority.
uint8 REFERENCE_LOST = 3  # The reference timed out, and reference_fallback applies.
uint8 STATE_LOST = 4      # The state of all or some vehicles timed out, and state_fallback applies.
# The highest of these that holds. The three flags tell them apart when several do.
uint8 mode
bool limited
bool reference_stale
bool state_stale

# The wrench that the actuators put on the payload (N, N m). It is computed from the measured
# state or, where that is lost, from the commands.
geometry_msgs/Wrench achieved_wrench
# The reference, or its fallback, less achieved_wrench (N, N m).
geometry_msgs/Wrench unallocated_wrench

float64 saturation          # The share of rotors at their limit, 0 to 1.
float64 peak_load           # The largest load on any rotor; 1 is its limit.
float64 least_push          # The least push of any push-only vehicle (N), or 0 if there is none.
int32 least_push_vehicle    # That vehicle, or -1.
float64 compute_time        # From the state's values to the command's values (s).

float64 dt                  # The length of a tick, as learnt from the stamps (s).
uint8 delay_ticks           # The delay that is being compensated.
uint16 passes               # The passes over the fleet that the tick took.
bool converged              # False while the search for the optimum goes on into the next tick.
uint8 controlled_axes       # The wrench directions that the working rotors control, at most 6.
uint32 failed_rotors        # The number of rotors that are commanded zero as failed.
uint32[] silent_vehicles    # With the per-vehicle interface: those whose state timed out.
