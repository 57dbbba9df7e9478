<mujocoinclude>
  <compiler eulerseq="zYx"/>
  <default>
    <geom density="400"/>
    <default class="craft">
      <general ctrlrange="0 4" gear="0 0 2"/>
      <geom size="0.03 0.05 0.02"/>
      <default class="light"><geom type="capsule" mass="0.1" size="0.01"/></default>
    </default>
  </default>
</mujocoinclude>
