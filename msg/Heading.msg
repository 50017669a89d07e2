# What a camera tells its neighbours, once a round: as soon as it has the round's frame, or has
# given up waiting for it.

std_msgs/Header header  # sent at, on the sender's clock
string camera
uint64 round            # whole round periods since the epoch of the sender's clock
uint32 action           # index of the heading that was drawn
float64 yaw             # rad, the yaw that the head really held
bool observed           # false if no usable frame came: the camera saw nothing this round
float64 phase           # when the frame was taken, in rounds since the start of `round`
Sighting[] sightings    # empty unless the objective or the policy needs them

uint64 rig_digest       # of the sender's resolved rig; 0 if unknown
uint64 instance         # differs between processes, to expose two nodes with one name

# Lets one neighbour a round, in turn, tell clock offset from network delay.
string echo_camera      # empty if there is none
float64 echo_transit    # s, the least recent (arrival on our clock - stamp on echo_camera's)
