# One vehicle as the System Manager sees it.
VehicleState state
string order  # as in RosterEntry
bool silent  # its bridge is not heard
Check[] checks
string note  # why it waits, or why it is going home
