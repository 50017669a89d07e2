# A target's true state, in the rig's frame.

uint64 id
float64 x   # m
float64 y   # m
float64 vx  # m/s, until the next GroundTruth
float64 vy  # m/s
