# A plant that differs from the default fleet file. Pass it as plant_file:=FILE.
# docs/simulator.md lists every key.
version: 1

rotor_lag: [0.0125, 0.025]   # s, on the speed, up and down
tilt_lag: 0.04               # s
delay: 0.005                 # s
speed_noise: 0.005           # standard deviation, as a part of full speed
tilt_step: 0.0015            # rad

faults:
  - {vehicle: 0, rotor: 2, thrust: 0.5, time: 1.0}   # gives half its thrust from 1 s on
