# Where every target is at the start of a round. For the scorer; no camera subscribes.

std_msgs/Header header  # the start of the round
Target[] targets
