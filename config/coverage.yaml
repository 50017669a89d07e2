# The paper's coverage study: 16 cameras on a grid, and 80 targets in 8 clusters.
# docs/rig-file.md lists every key.
version: 1
seed: 1

round:
  period: 0.1 # s; targets move per round, so this sets only the pace of a live run
  horizon: 2000

objective:
  kind: coverage
  scale: 5 # a marginal gain of 5 targets earns the full reward

policy:
  kind: dog-iu
  learning_rate_scale: 14

grid: { rows: 4, columns: 4, spacing: 25 }

camera:
  headings: 8
  fov_deg: 60
  range: 20
  head: { continuous: true }
  detector: { identities: shared }

links:
  topology: grid
  max_delay: 10
  latency: { kind: uniform } # 0 to max_delay rounds

clock:
  skew: 0.3

targets:
  kind: clusters
  area: [[0, 0], [100, 100]]
  count: 80
  clusters: 8
  spread: 4
  speed_per_round: 1
  turn_every: 30
  jitter: 0.005
