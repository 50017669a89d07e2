# One target as one camera measured it, on the ground plane of the rig's frame.

uint64 id         # the detector's identity for the target, or 0 if it gave none
float64 x         # m
float64 y         # m
float64 variance  # of x and of y, m^2
