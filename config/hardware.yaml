# A template for a real rig: four pan heads at the corners of a 20 x 15 m yard, and a detector.
# docs/real-rig.md walks through it, and docs/rig-file.md lists every key.
#
#   dog-iu check hardware.yaml                             reads it, and warns
#   dog-iu up hardware.yaml --set targets.kind=clusters    a dry run with simulated drivers
#   ros2 launch dog_iu rig.launch.py rig:=hardware.yaml cameras:=south_west,south_east
version: 1
frame: map # positions below are in this frame: metres, angles counter-clockwise from +x

round:
  period: 2.5 # s; long enough for the longest turn, settling and one frame

objective:
  kind: coverage
  scale: 5 # about the most targets that one camera sees at once

policy:
  kind: forecast # turns to where the targets will be; dog-iu is the paper's learner

# What the cameras share. An entry of `cameras` can change any of it.
camera:
  height: 4 # of the lens
  tilt_deg: 25 # fixed, below the horizon
  fov_deg: 50
  range: 18 # as far as the detector is reliable
  headings: 4 # spread from limit to limit
  head:
    kind: joint-state # flir_ptu; docs/drivers.md has ros2_control, ONVIF and the rest
    topic: "{name}/ptu/cmd"
    feedback_topic: "{name}/ptu/state" # JointState; leave it out if there is none
    pan_joint: ptu_pan
    tilt_joint: ptu_tilt # leave it out for a head that only pans
    tilt_sign: -1 # -1 if a positive tilt joint looks up
    sign: 1 # -1 if a positive pan joint turns clockwise
    limits_deg: [-45, 45] # of the joint; never commanded past
    slew_rate_deg: 55 # per second
    settling_time: 0.3
  detector:
    kind: detection-2d # or detection-3d or pose-array, with `frame: map`, camera or optical
    topic: "{name}/detections"
    info_topic: "{name}/camera_info"
    classes: [person]
    min_score: 0.5
    identities: none # `shared` only if every camera gives a target the same id
    frame_interval: 0.1
    latency: 0.2
    noise: 0.3 # m, on the ground
  clock:
    source: ros # or system, tai, or ptp with `device: /dev/ptp0`; keep the hosts synchronised

# head.offset_deg is where the camera looks when its pan joint reads 0.
cameras:
  - { name: south_west, position: [0, 0], head: { offset_deg: 45 } }
  - { name: south_east, position: [20, 0], head: { offset_deg: 135 } }
  - { name: north_east, position: [20, 15], head: { offset_deg: -135 } }
  - { name: north_west, position: [0, 15], head: { offset_deg: -45 } }

links:
  topology: full
  max_delay: 2 # rounds

targets:
  kind: external
  # For the dry run only.
  area: [[0, 0], [20, 15]]
  count: 12
  clusters: 4
  spread: 1
