# A scene built to fool the forecast; docs/forecast.md has the results.
#
# Groups come out of a door in view of the heading at 0°, stride towards the heading at 60°, and go
# in at another door just short of it. A forecast turns to meet them and finds nobody, while the
# next group comes out behind it. The best that a camera can do is to stay at 0°.
version: 1
round: { period: 1, horizon: 2000 }
objective: { kind: coverage, scale: 6 }
camera: { headings: 6, fov_deg: 60, range: 20, head: { continuous: true }, detector: { identities: shared } }
cameras:
  - { name: porch, position: [0, 0] }
targets: { kind: tracks, file: decoy_tracks.txt, frame_rate: 1 }
