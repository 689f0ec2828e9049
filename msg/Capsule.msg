# Everywhere within `radius` of the segment from `start` to `end`.
float64[2] start  # m east and north of the origin
float64[2] end
float64 radius  # m
