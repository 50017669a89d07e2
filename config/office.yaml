# Four cameras on an invented office floor of 36 x 20 m, whose walls hide people.
# docs/maps.md describes maps, and docs/rig-file.md lists every key.
#
#   dog-iu simulate office --set map.known=false
version: 1

round:
  period: 1 # s
  horizon: 1000

map:
  file: office_map.yaml # a Nav2 map, beside this file

objective:
  kind: coverage
  scale: 6 # about the most people that one camera sees at once

policy:
  kind: forecast

camera:
  height: 3
  tilt_deg: 20
  fov_deg: 60
  vertical_fov_deg: 36
  range: 14
  headings: 4
  head: { limits_deg: [-60, 60], slew_rate_deg: 200, settling_time: 0.1 }
  detector: { identities: none, frame_interval: 0.1, noise: 0.15, miss_rate: 0.1 }

cameras:
  - { name: entrance, position: [17, 0.7], head: { offset_deg: 90 } }
  - { name: corridor, position: [11, 12.7], head: { offset_deg: -90 } }
  - name: canteen
    position: [0.7, 0.7]
    fov_deg: 90
    vertical_fov_deg: 55
    head: { kind: none, offset_deg: 45 } # a fixed camera
  - name: hall
    position: [35.3, 12]
    head: { offset_deg: 180 }
    presets:
      - { name: windows, heading_deg: 130 }
      - { name: desks, heading_deg: -140 }
      - { name: passage, heading_deg: 180, tilt_deg: 10, zoom: 1.8 }

links:
  topology: full
  max_delay: 2

targets:
  kind: clusters
  area: [[0, 0], [36, 20]]
  count: 24
  clusters: 12
  spread: 0.7
  speed_per_round: 0.8
  turn_every: 15
