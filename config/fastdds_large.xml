<?xml version="1.0" encoding="UTF-8"?>
<!-- fastdds.xml, with room for the messages of a large fleet. The nodes apply it when the fleet needs it, unless you
     have your own profile. Every program that publishes such messages needs its transport. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <!-- The default transports stay, and this one goes before them. Their segment has 512 KiB. -->
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large_shared_memory</transport_id>
      <type>SHM</type>
      <segment_size>16777216</segment_size>
      <maxMessageSize>4194304</maxMessageSize>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_fleet" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>large_shared_memory</transport_id>
      </userTransports>
    </rtps>
  </participant>
  <!-- A reply to a caller that cannot be reached yet fails at once, and the node tries again later.
       By default it would hold up the ticks for 0.1 s. -->
  <data_writer profile_name="service">
    <qos>
      <reliability>
        <kind>RELIABLE</kind>
        <max_blocking_time>
          <sec>0</sec>
          <nanosec>0</nanosec>
        </max_blocking_time>
      </reliability>
    </qos>
  </data_writer>
</profiles>
