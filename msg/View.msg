# What Heading and Report have no fields for: the rest of the aim, and the shape of each doubt.

float64 tilt              # rad below the horizon, as the head really held it
float64 zoom              # the magnification that the lens really had
Covariance[] covariances  # one for each sighting, in the same order
