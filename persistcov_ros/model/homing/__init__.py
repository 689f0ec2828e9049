"""What coming home takes: the battery, the column over a pad, and the autopilot's Return."""
