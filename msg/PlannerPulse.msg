# From the planner, twice a second.
float64 stamp  # s on the graph's clock
string[] blocked  # vehicles that have somewhere to go and no safe way there
