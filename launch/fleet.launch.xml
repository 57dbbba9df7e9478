<!-- A whole simulated flight: allocator, simulator, pilot and viewer. It ends when the flight does. -->
<launch>
  <!-- The group keeps these defaults from leaking into a file that includes this one. The nodes skip a
       value of "unset", so an argument wins over params_file only when it is given. -->
  <group>
    <arg name="fleet_size" default="unset" description="The number of vehicles; by default the fleet file's, or 16"/>
    <arg name="fleet_file" default="unset" description="A fleet file; by default the paper's fleet"/>
    <arg name="flight_file" default="unset" description="A waypoint file; by default the paper's flight"/>
    <arg name="plant_file" default="unset" description="How the simulated plant differs from the fleet file"/>
    <arg name="simulator" default="unset" description="builtin (the default) or mujoco"/>
    <arg name="law" default="unset" description="predictive (the default) or paper"/>
    <arg name="actuator_model" default="unset" description="rotors (the default) or virtual"/>
    <arg name="interface" default="unset" description="fleet (the default), or joint_states for topics per vehicle"/>
    <arg name="feedback" default="unset" description="Whether the actuators report their state; by default true"/>
    <arg name="control_rate" default="unset" description="The rate of timed ticks; by default 1000 Hz"/>
    <arg name="report" default="unset" description="A JSON file for the summary"/>
    <arg name="namespace" default="" description="The namespace of the nodes and their topics"/>
    <arg name="realtime" default="false" description="Run on the wall clock instead of in lockstep"/>
    <arg name="viewer" default="auto" description="auto, off, or the address of a running rerun viewer"/>
    <arg name="recording" default="" description="A rerun recording to write"/>
    <arg name="params_file" default="$(find-pkg-share dcc_fleet)/config/none.params.yaml"
         description="A ROS parameter file"/>

    <!-- Reading the file stops the launch if it is missing. A node would skip it, and start armed. -->
    <let name="parameters" value="$(file-content $(var params_file))"/>

    <!-- A bare "off" would be read as false. -->
    <let name="drawing" value="$(not $(equals 'viewer_$(var viewer)$(var recording)' viewer_off))"/>

    <!-- The clock moves into the namespace, so that two flights do not share one. -->
    <node pkg="dcc_fleet" exec="allocator" name="allocator" namespace="$(var namespace)" output="screen"
          on_exit="shutdown">
      <param from="$(var params_file)"/>
      <param name="fleet_size" value="$(var fleet_size)"/>
      <param name="fleet_file" value="$(var fleet_file)" type="str"/>
      <param name="actuator_model" value="$(var actuator_model)" type="str"/>
      <param name="flight_file" value="$(var flight_file)" type="str"/>
      <param name="law" value="$(var law)" type="str"/>
      <param name="interface" value="$(var interface)" type="str"/>
      <param name="feedback" value="$(var feedback)"/>
      <param name="control_rate" value="$(var control_rate)"/>
      <param name="lockstep" value="$(not $(var realtime))"/>
      <param name="use_sim_time" value="$(not $(var realtime))"/>
      <remap from="/clock" to="clock"/>
    </node>

    <node pkg="dcc_fleet" exec="simulator" name="simulator" namespace="$(var namespace)" output="screen"
          on_exit="shutdown">
      <param from="$(var params_file)"/>
      <param name="fleet_size" value="$(var fleet_size)"/>
      <param name="fleet_file" value="$(var fleet_file)" type="str"/>
      <param name="actuator_model" value="$(var actuator_model)" type="str"/>
      <param name="flight_file" value="$(var flight_file)" type="str"/>
      <param name="simulator" value="$(var simulator)" type="str"/>
      <param name="plant_file" value="$(var plant_file)" type="str"/>
      <param name="interface" value="$(var interface)" type="str"/>
      <param name="feedback" value="$(var feedback)"/>
      <param name="control_rate" value="$(var control_rate)"/>
      <param name="realtime" value="$(var realtime)"/>
      <param name="report" value="$(var report)" type="str"/>
      <param name="piloted" value="true"/>
      <param name="wait_for_viewer" value="$(var drawing)"/>
      <remap from="/clock" to="clock"/>
    </node>

    <node pkg="dcc_fleet" exec="pilot" name="pilot" namespace="$(var namespace)" output="screen"
          on_exit="shutdown">
      <param from="$(var params_file)"/>
      <param name="fleet_size" value="$(var fleet_size)"/>
      <param name="fleet_file" value="$(var fleet_file)" type="str"/>
      <param name="actuator_model" value="$(var actuator_model)" type="str"/>
      <param name="flight_file" value="$(var flight_file)" type="str"/>
      <param name="lockstep" value="$(not $(var realtime))"/>
    </node>

    <!-- The flight goes on without the viewer. -->
    <node pkg="dcc_fleet" exec="viewer" name="viewer" namespace="$(var namespace)" output="screen"
          if="$(var drawing)">
      <param from="$(var params_file)"/>
      <param name="fleet_size" value="$(var fleet_size)"/>
      <param name="fleet_file" value="$(var fleet_file)" type="str"/>
      <param name="actuator_model" value="$(var actuator_model)" type="str"/>
      <param name="flight_file" value="$(var flight_file)" type="str"/>
      <param name="viewer" value="$(var viewer)" type="str"/>
      <param name="recording" value="$(var recording)" type="str"/>
    </node>
  </group>
</launch>
