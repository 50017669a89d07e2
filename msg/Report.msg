# One round of one camera, for the scorer and for analysis.

std_msgs/Header header            # sent at, on the camera's clock
string camera
uint64 round
uint32 action                     # index of the heading that was drawn
float64 probability               # with which it was drawn
float64[] probabilities           # of every heading at the draw
float64[] log_weights             # of the policy's experts at the draw; the largest is 0
float64 yaw                       # rad, the yaw that the head really held
bool observed                     # false if no usable frame came
builtin_interfaces/Time measured  # the frame's stamp, as the sensor gave it
float64 phase                     # when the frame was taken, in rounds since the start of `round`
Sighting[] sightings
Estimate[] estimates              # made or corrected since the previous report, oldest first
Link[] links                      # one for each neighbour
uint64 rig_digest                 # as in Heading
uint64 instance                   # as in Heading
