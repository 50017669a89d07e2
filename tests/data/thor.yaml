# Four ceiling domes in THÖR's room, and the people who were recorded in it. The map and the tracks
# are public data, kept beside the checkout.
version: 1
seed: 1000
round: { period: 0.8, horizon: 318 } # the whole recording
map: { file: ../../../shared/data/thor/thor1.yaml }
objective: { kind: coverage, scale: 4 }
policy: { kind: forecast }

camera:
  height: 3
  tilt_deg: 25
  fov_deg: 45
  vertical_fov_deg: 34
  range: 11
  head: { continuous: true, slew_rate_deg: 400, settling_time: 0.1 }
  detector: { identities: none, frame_interval: 0.1, noise: 0.15, miss_rate: 0.1, false_alarms: 0.1 }

cameras:
  - { name: south_corner, position: [-4.2, -7.0] }
  - { name: partition, position: [-1.0, 3.2] }
  - { name: door, position: [4.3, 8.3] }
  - { name: east_corner, position: [9.0, 2.9] }

links: { topology: full, max_delay: 2, latency: { kind: uniform } }
# exp-1-run-2.csv, under the header `time,id,x,y,speed,heading`. Name it with --set.
targets: { kind: tracks, file: thor.csv }
