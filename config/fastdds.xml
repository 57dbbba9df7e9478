<?xml version="1.0" encoding="UTF-8"?>
<!-- The nodes apply this Fast DDS profile, unless you have your own. Then copy its parts into yours. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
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
