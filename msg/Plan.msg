# A committed plan. Its trajectory ends in a stopping manoeuvre and rests there for ever.
# Times are seconds on the graph's clock.
string vehicle
int64 id  # rises with every plan for a vehicle
int64 parent  # the plan that it continues; 0 if it only rests, on the pad or in a hover
float64 branch_at  # until then it equals its parent
float64 expires  # a bridge takes it only before then
Trajectory trajectory
float64 stop_at  # when the stopping manoeuvre begins
float64[2] goal  # m east and north of the origin; NaN for none
bool lands  # descend where the trajectory ends
