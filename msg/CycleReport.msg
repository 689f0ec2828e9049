# From the planner: one vehicle's whole planning cycle.
string vehicle
float64 stamp  # s on the graph's clock
float64 goal_ms
float64 path_ms
float64 total_ms
int64 expansions
