# A closed outline.
float64[] points  # east, north, east, north, ... in m from the origin
