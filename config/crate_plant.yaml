# For config/crate.yaml: four vehicles as a laboratory has them. The fleet file knows none of this.
version: 1

thrust_scale: [0.9, 1.1, 1.04, 0.95]   # by vehicle
battery_sag: {part: 0.15, time: 22}    # the thrust falls by 15 % in 22 s

rotor_lag: [0.0125, 0.025]   # s, on the speed, up and down
tilt_lag: 0.03               # s
speed_noise: 0.005           # as a part of full speed
tilt_step: 0.0015            # rad

# Motion capture.
poses:
  rate: 200                # Hz
  delay: 0.01              # s
  position_noise: 0.0003   # m
  attitude_noise: 0.001    # rad
  velocity_noise: 0.005    # m/s
  spin_noise: 0.01         # rad/s
  position_offset: 0.002   # m
  attitude_offset: 0.017   # rad
