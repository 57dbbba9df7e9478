<!-- A whole simulated flight: allocator, simulator, pilot and viewer. It ends when the flight does. -->
<launch>
  <arg name="fleet_size" default="auto" description="The number of vehicles; auto is the fleet file's, or 16"/>
  <arg name="fleet_file" default="" description="A fleet file; empty is the paper's fleet"/>
  <arg name="flight_file" default="" description="A waypoint file; empty is the paper's flight"/>
  <arg name="plant_file" default="" description="How the simulated plant differs from the fleet file"/>
  <arg name="interface" default="fleet" description="fleet, or joint_states for a topic pair per vehicle"/>
  <arg name="feedback" default="true" description="Whether the actuators report their state"/>
  <arg name="law" default="predictive" description="predictive or paper"/>
  <arg name="actuator_model" default="rotors" description="rotors or virtual"/>
  <arg name="namespace" default="" description="The namespace of the nodes and their topics"/>
  <arg name="realtime" default="false" description="Run on the wall clock instead of in lockstep"/>
  <arg name="viewer" default="auto" description="auto, off, or the address of a running rerun viewer"/>
  <arg name="recording" default="" description="A rerun recording to write"/>
  <arg name="report" default="" description="A JSON file for the summary"/>
  <arg name="params_file" default="$(find-pkg-share dcc_fleet)/config/allocator.params.yaml"
       description="A ROS parameter file for the allocator"/>

  <let name="drawing" value="$(not $(and $(equals '$(var viewer)' off) $(equals '$(var recording)' '')))"/>

  <!-- The clock moves into the namespace, so that two flights do not share one. -->
  <node pkg="dcc_fleet" exec="allocator" name="allocator" namespace="$(var namespace)" output="screen"
        on_exit="shutdown">
    <param from="$(var params_file)"/>
    <param name="fleet_size" value="$(var fleet_size)"/>
    <param name="fleet_file" value="$(var fleet_file)" type="str"/>
    <param name="actuator_model" value="$(var actuator_model)" type="str"/>
    <param name="interface" value="$(var interface)" type="str"/>
    <param name="feedback" value="$(var feedback)"/>
    <param name="law" value="$(var law)" type="str"/>
    <param name="use_sim_time" value="$(not $(var realtime))"/>
    <remap from="/clock" to="clock"/>
  </node>

  <node pkg="dcc_fleet" exec="simulator" name="simulator" namespace="$(var namespace)" output="screen"
        on_exit="shutdown">
    <param name="fleet_size" value="$(var fleet_size)"/>
    <param name="fleet_file" value="$(var fleet_file)" type="str"/>
    <param name="actuator_model" value="$(var actuator_model)" type="str"/>
    <param name="flight_file" value="$(var flight_file)" type="str"/>
    <param name="plant_file" value="$(var plant_file)" type="str"/>
    <param name="interface" value="$(var interface)" type="str"/>
    <param name="feedback" value="$(var feedback)"/>
    <param name="realtime" value="$(var realtime)"/>
    <param name="report" value="$(var report)" type="str"/>
    <param name="piloted" value="true"/>
    <param name="wait_for_viewer" value="$(var drawing)"/>
    <remap from="/clock" to="clock"/>
  </node>

  <node pkg="dcc_fleet" exec="pilot" name="pilot" namespace="$(var namespace)" output="screen"
        on_exit="shutdown">
    <param name="fleet_size" value="$(var fleet_size)"/>
    <param name="fleet_file" value="$(var fleet_file)" type="str"/>
    <param name="actuator_model" value="$(var actuator_model)" type="str"/>
    <param name="flight_file" value="$(var flight_file)" type="str"/>
  </node>

  <!-- The flight goes on without the viewer. -->
  <node pkg="dcc_fleet" exec="viewer" name="viewer" namespace="$(var namespace)" output="screen"
        if="$(var drawing)">
    <param name="fleet_size" value="$(var fleet_size)"/>
    <param name="fleet_file" value="$(var fleet_file)" type="str"/>
    <param name="actuator_model" value="$(var actuator_model)" type="str"/>
    <param name="viewer" value="$(var viewer)" type="str"/>
    <param name="recording" value="$(var recording)" type="str"/>
  </node>
</launch>
