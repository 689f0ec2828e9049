# From any node to the System Manager, which answers with a ClockReading.
string reply_to  # the answer's topic, relative to the graph's namespace
float64 sent  # s on the asker's steady clock
float64 pace  # from a bridge: its autopilot's seconds for each steady second; else NaN
