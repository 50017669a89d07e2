# The walls of the rig that is running, so that a bag can be analysed alone. Positions are in the
# rig's frame.

float64 resolution  # m, the side of a pixel
float64 x           # m, of the image's lower left corner
float64 y
float64 yaw         # rad, of the image's rows
uint8[] png         # a grey image: 0 is occupied, 205 unknown and 254 free
