# The controllers of one VoliroX, for interface:=ros2_control. Run its controller manager in the
# vehicle's namespace, and spawn all three. Commands carry no names, so keep the joints in the order
# of the fleet file. Give each rotor joint an axis about which its speed is positive.
/**/controller_manager:
  ros__parameters:
    update_rate: 500   # Hz; set the allocator's control_rate to the same
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    rotor_controller:
      type: forward_command_controller/ForwardCommandController
    tilt_controller:
      type: forward_command_controller/ForwardCommandController

/**/rotor_controller:
  ros__parameters:
    interface_name: velocity
    joints: [rotor_0, rotor_1, rotor_2, rotor_3, rotor_4, rotor_5,
             rotor_6, rotor_7, rotor_8, rotor_9, rotor_10, rotor_11]

/**/tilt_controller:
  ros__parameters:
    interface_name: position
    joints: [tilt_0, tilt_1, tilt_2, tilt_3, tilt_4, tilt_5]
