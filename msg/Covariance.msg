# The covariance of a position on the ground plane of the rig's frame, in m^2.

float64 xx
float64 xy
float64 yy
