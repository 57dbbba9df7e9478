<!-- The allocator alone, to include in another stack. docs/nodes.md lists its topics and parameters. -->
<launch>
  <arg name="fleet_size" default="auto" description="The number of vehicles; auto is the fleet file's, or 16"/>
  <arg name="fleet_file" default="" description="A fleet file; empty is the paper's fleet"/>
  <arg name="law" default="predictive" description="predictive or paper"/>
  <arg name="actuator_model" default="rotors" description="rotors or virtual"/>
  <arg name="namespace" default="" description="The namespace of the node and its topics"/>
  <arg name="interface" default="fleet" description="fleet, or joint_states for a topic pair per vehicle"/>
  <arg name="feedback" default="true" description="Whether the actuators report their state"/>
  <arg name="use_sim_time" default="false" description="Whether timeouts run on the simulation's clock"/>
  <arg name="params_file" default="$(find-pkg-share dcc_fleet)/config/allocator.params.yaml"
       description="A ROS parameter file for the parameters that have no argument here"/>

  <node pkg="dcc_fleet" exec="allocator" name="allocator" namespace="$(var namespace)" output="screen">
    <param from="$(var params_file)"/>
    <param name="fleet_size" value="$(var fleet_size)"/>
    <param name="fleet_file" value="$(var fleet_file)" type="str"/>
    <param name="law" value="$(var law)" type="str"/>
    <param name="actuator_model" value="$(var actuator_model)" type="str"/>
    <param name="interface" value="$(var interface)" type="str"/>
    <param name="feedback" value="$(var feedback)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
