# One vehicle and its standing order. Times are seconds on the graph's clock.
string COVER="cover"  # take off if need be, and keep the watch
string HOLD="hold"  # stop and hover; on the ground, stay there
string HOME="home"  # fly to the pad and land; on the ground, stay there

VehicleSpec spec
string order  # one of the constants above
float64 return_height  # m above the origin
float64 released_at  # when the operator last said to start, resume or relaunch
bool overridden  # a pilot or a fail-safe has it, and the operator has not resumed it
Capsule[] whereabouts  # if it was aloft when its bridge was last heard: where it may be
float64[2] pad  # where it last stood or was armed; NaN until known
bool silent  # the System Manager does not hear its bridge
bool vacated  # silent for so long that it can only be in `whereabouts`
float64 returning_until  # its autopilot's Return may last until then; -inf if it is in none
float64[2] jump  # as in its last VehicleState, for a bridge that restarts
bool jump_missed
float64 land_by  # the end of its turn in the battery rotation; inf if it has none
float64[2] lands_at  # its own pad, after it has landed elsewhere for an aircraft; else NaN
float64 jump_up  # as in its last VehicleState
