# What a camera heard from one neighbour since its previous report.

uint32 neighbour      # index into the rig's cameras
uint32 received       # headings delivered, late ones included
uint32 late           # headings delivered after their round was closed
uint32 missed         # rounds closed without this neighbour's heading
float64 delay         # s, mean over `received`, injected latency included; NaN if none
float64 clock_offset  # s, the neighbour's clock minus ours; NaN unless the link runs both ways
