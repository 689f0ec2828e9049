# The graph's clock, as the System Manager read it between a query and this answer.
string run  # tells one flight from the next
float64 sent  # the query's
float64 steady  # s on the System Manager's steady clock
float64 time  # s on the graph's clock, at that instant
float64 rate  # graph seconds for each steady second: 1, except in SITL
bool simulated  # a bridge to a real vehicle refuses to join such a flight
