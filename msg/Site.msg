# The mission map as shapes. The boundary and the cell size never change in flight.
float64 cell_size  # m
Polygon boundary
Area[] zones
Area[] no_coverage
Area[] keep_out
