# From a bridge, ten times a second. Times are seconds on the graph's clock.
string UNKNOWN="unknown"  # the bridge has not heard its vehicle yet
string WAITING="waiting"  # on the ground, not fit to fly
string READY="ready"  # on the ground, pre-flight passed
string CLIMBING="climbing"
string FLYING="flying"  # on its plan, at the coverage height
string DESCENDING="descending"
string HOVERING="hovering"  # at rest with no plan
string OFF_PLAN="off_plan"  # braking from its real state
string RETURNING="returning"  # on its way home without the planner
string LOST="lost"  # the link is down, one way or both
string OVERRIDDEN="overridden"  # flown by its pilot or by a fail-safe

string name
float64 stamp
string phase  # one of the constants above
float64 seen_at  # when position and velocity held; NaN if they are not known
float64[3] position  # m east, north and up from the origin
float64[3] velocity  # m/s
float64[2] pad  # where it stands or was armed
int64 plan_id  # the plan that it flies; 0 for none
int64 newest_offer  # it will never again take a plan with this id or a lower one
Capsule[] region  # aloft and off its plan: everywhere it may be until further word
float64 battery  # charge left, 0 to 1; NaN if not reported
float64 tracking_error  # m, horizontal
string home_reason  # why the bridge itself is taking it home, such as "battery"; else empty
float64 spare_time  # s that it can lose on its way home before its reserve; inf if unlimited
float64 max_speed  # m/s that it can fly now; NaN: its spec's
float64 tolerance  # m by which it may truly be off its plan now; NaN: its spec's
bool position_sure true  # if not, what it flies over does not count as seen
Leg[] claim  # while returning: the air that it is about to use, or is using
float64 claimed_at  # when it made that claim
int64 map_version  # of the newest site map that the bridge has; -1 for none
float64 leaves_by  # with no link, its autopilot has climbed out of the fleet's height by then
float64 down_by  # and has landed by then
float64[2] jump  # m: its autopilot's position less `position`; NaN until the roster is heard
bool jump_missed  # its position was reset while its link was down
bool camera_failed  # its camera has stopped taking pictures
string sheltering  # from a crewed aircraft: "down", "landing" or "resuming"; else empty
string shelters_from  # that aircraft's address
float64 jump_up  # m: its autopilot's height less that of `position`
