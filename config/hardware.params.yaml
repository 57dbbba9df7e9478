# A start for real vehicles. Copy this file and pass it as params_file:=FILE.
# docs/your-stack.md has the checklist for a first flight, and docs/nodes.md lists every parameter.
/**/allocator:
  ros__parameters:
    interface: joint_states    # or ros2_control
    control_rate: 200.0        # Hz; what your drivers take
    start_armed: false         # nothing turns until the service arm is called,
    resume_in_flight: true     # unless the node is restarted while the fleet flies
    feedback_authority: 0.3    # of the demand
    repeated_stamps: lost
