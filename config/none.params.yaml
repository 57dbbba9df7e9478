# The default params_file. It sets nothing, but ROS refuses a file with no entry.
/**:
  ros__parameters:
    use_sim_time: unset
