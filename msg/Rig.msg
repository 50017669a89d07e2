# The rig that is running, so that a bag can be analysed alone.

uint32 format_version  # of the topics and messages in a bag
string yaml            # a rig file with every default and override resolved
uint64 rounds          # after which the scorer stops; 0 if it runs on
