# From the System Manager, twice a second: the cells seen since the last such message.
int32[] cells  # numbered as in AgeMap
float64[] seen  # when each was seen, s on the graph's clock
