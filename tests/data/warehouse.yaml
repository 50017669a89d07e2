# Eight domes in Nav2's warehouse: six on its columns, and one on each end wall. The map is public
# data, kept beside the checkout. The people are generated.
version: 1
seed: 1000
round: { period: 0.8, horizon: 1000 }
map: { file: ../../../shared/data/maps/warehouse.yaml }
objective: { kind: coverage, scale: 6 }
policy: { kind: forecast }

camera:
  height: 4
  tilt_deg: 25
  fov_deg: 45
  vertical_fov_deg: 34
  range: 15
  head: { continuous: true, slew_rate_deg: 400, settling_time: 0.1 }
  detector: { identities: none, frame_interval: 0.1, noise: 0.15, miss_rate: 0.1, false_alarms: 0.1 }

cameras:
  - { name: north_wall, position: [2, 24.6] }
  - { name: north_west, position: [-6.9, 15] }
  - { name: north_east, position: [6.9, 15] }
  - { name: west, position: [-6.9, 0] }
  - { name: east, position: [6.9, 0] }
  - { name: south_west, position: [-6.8, -15] }
  - { name: south_east, position: [8.1, -15] }
  - { name: south_wall, position: [2, -24.5] }

links: { topology: range, range: 25, max_delay: 2, latency: { kind: uniform } }
targets:
  area: [[-15, -25], [15, 25]]
  count: 40
  clusters: 20
  spread: 0.7
  speed_per_round: 1
  turn_every: 20
