# A camera's estimate of one round's reward (Z in the paper).

uint8 PROVISIONAL=0  # some neighbours are missing, and their last known headings stand in
uint8 RESOLVED=1     # every neighbour was heard
uint8 EXPIRED=2      # closed after max_delay rounds, and the last estimate is kept
uint8 DROPPED=3      # closed after max_delay rounds, and never learnt from (DOG)

uint64 round
float64 reward  # in [0, 1]
float64 gain    # the marginal gain before scaling and clipping, in targets or nats
uint8 state
