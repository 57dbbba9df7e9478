<mujoco model="null">
  <include file="classes.xml"/>
  <worldbody>
    <geom type="plane" size="1 1 1"/>
    <body name="craft" childclass="craft">
      <freejoint/>
      <geom type="box" pos="0.02 0 0.01" euler="20 30 40"/>
      <geom type="cylinder" size="0.06" pos="0 0.03 0" xyaxes="0 1 1 1 0 0.2"/>
      <geom type="ellipsoid" pos="0 0 -0.05" axisangle="1 2 3 50"/>
      <geom class="light" fromto="0 0 0 0.2 0.1 0.05"/>
      <site name="a" pos="0.2 0.1 0.05" zaxis="0.2 -0.1 1"/>
      <frame pos="-0.1 0 0" euler="120 10 0">
        <geom/>
        <site name="b" pos="0.15 0 0" quat="1 0.1 0 0"/>
      </frame>
      <body name="cradle" pos="0 -0.2 0.02" euler="-90 0 15">
        <inertial mass="0.2" pos="0.01 0 0.03" fullinertia="0.002 0.003 0.004 0.0005 0 -0.0003"/>
        <geom/>
        <joint name="servo" axis="1 0 0" pos="0 0 0.01" range="-60 70" ref="15"/>
        <site name="c" pos="0.04 0 0.05"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="a" class="craft" site="a" gear="0 0 2 0.02 0 -0.05"/>
    <general name="b" class="craft" site="b" ctrlrange="-3 1" gainprm="1.5" gear="0 0 2 0 0 0.03"/>
    <position name="servo" joint="servo" ctrlrange="-0.5 2"/>
    <motor name="c" class="craft" site="c" forcerange="0.5 3"/>
  </actuator>
</mujoco>
