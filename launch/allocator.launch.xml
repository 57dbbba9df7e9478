<!-- The allocator alone, to include in another stack. docs/nodes.md lists its topics and parameters. -->
<launch>
  <!-- The group keeps these defaults from leaking into a file that includes this one. The nodes skip a
       value of "unset", so an argument wins over params_file only when it is given. -->
  <group>
    <arg name="fleet_size" default="unset" description="The number of vehicles; by default the fleet file's, or 16"/>
    <arg name="fleet_file" default="unset" description="A fleet file; by default the paper's fleet"/>
    <arg name="law" default="unset" description="predictive (the default) or paper"/>
    <arg name="actuator_model" default="unset" description="rotors (the default) or virtual"/>
    <arg name="interface" default="unset" description="fleet (the default), joint_states or ros2_control"/>
    <arg name="feedback" default="unset" description="Whether the actuators report their state; by default true"/>
    <arg name="control_rate" default="unset" description="The rate of timed ticks; by default 1000 Hz"/>
    <arg name="start_armed" default="unset" description="Whether the rotors may turn before the service arm is called; by default true"/>
    <arg name="resume_in_flight" default="unset" description="With start_armed false, whether to start armed if the fleet is flying; by default false"/>
    <arg name="start_gripping" default="unset" description="Whether the vehicles are on the payload at the start; by default true"/>
    <arg name="world_frame" default="unset" description="Another name for the frame world"/>
    <arg name="payload_frame" default="unset" description="Another name for the frame payload"/>
    <arg name="use_sim_time" default="unset" description="Whether timeouts run on the simulation's clock; by default false"/>
    <arg name="namespace" default="" description="The namespace of the node and its topics"/>
    <arg name="params_file" default="$(find-pkg-share dcc_fleet)/config/none.params.yaml"
         description="A ROS parameter file"/>

    <!-- Reading the file stops the launch if it is missing. A node would skip it, and start armed. -->
    <let name="parameters" value="$(file-content $(var params_file))"/>

    <node pkg="dcc_fleet" exec="allocator" name="allocator" namespace="$(var namespace)" output="screen">
      <param from="$(var params_file)"/>
      <param name="fleet_size" value="$(var fleet_size)"/>
      <param name="fleet_file" value="$(var fleet_file)" type="str"/>
      <param name="law" value="$(var law)" type="str"/>
      <param name="actuator_model" value="$(var actuator_model)" type="str"/>
      <param name="interface" value="$(var interface)" type="str"/>
      <param name="feedback" value="$(var feedback)"/>
      <param name="control_rate" value="$(var control_rate)"/>
      <param name="start_armed" value="$(var start_armed)"/>
      <param name="resume_in_flight" value="$(var resume_in_flight)"/>
      <param name="start_gripping" value="$(var start_gripping)"/>
      <param name="world_frame" value="$(var world_frame)" type="str"/>
      <param name="payload_frame" value="$(var payload_frame)" type="str"/>
      <param name="use_sim_time" value="$(var use_sim_time)"/>
    </node>
  </group>
</launch>
