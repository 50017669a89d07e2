# Four pan cameras, one in the middle of each side of a 15.5 x 14 m plaza, and people who cross it.
# docs/tracks.md describes the tracks file, and docs/rig-file.md lists every key.
#
#   dog-iu simulate plaza --set targets.file=my_tracks.csv
version: 1
seed: 1

round:
  period: 0.8 # s; time to turn 62°, settle and take a frame
  horizon: 1000

objective:
  kind: coverage
  scale: 10 # about the most people that one camera sees at once

policy:
  kind: forecast

camera:
  height: 4
  tilt_deg: 35
  fov_deg: 45
  range: 11
  headings: 7 # 22.5° apart
  head: { limits_deg: [-67.5, 67.5], slew_rate_deg: 120, settling_time: 0.1 }
  detector:
    identities: none
    frame_interval: 0.1
    latency: 0.05
    noise: 0.15 # m
    miss_rate: 0.1
    false_alarms: 0.1 # in a frame

cameras:
  - { name: south, position: [7.75, 0], head: { offset_deg: 90 } }
  - { name: east, position: [15.5, 7], head: { offset_deg: 180 } }
  - { name: north, position: [7.75, 14], head: { offset_deg: -90 } }
  - { name: west, position: [0, 7], head: { offset_deg: 0 } }

links:
  topology: full
  max_delay: 2
  latency: { kind: uniform } # 0 to max_delay rounds
  loss: 0.02

targets:
  kind: tracks
  file: plaza_tracks.txt # `frame id x y`, beside this file
  frame_rate: 25
