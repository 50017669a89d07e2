# The whole rig's reward for one round, in targets (coverage) or nats (information).

std_msgs/Header header           # the start of the round
uint64 round
float64 reward                   # F(D_t): each camera at its own instant
float64 synchronous_reward       # the same headings at one common instant
uint64 rounds                    # scored so far, this one included
float64 mean_reward
float64 mean_synchronous_reward
bool complete                    # every camera reported a frame
string[] missing                 # the cameras that did not
bool ground_truth                # false: counted from detections, and both rewards are the same
