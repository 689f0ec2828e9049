# A named polygon. Names are unique among the areas of one role.
string name
Polygon polygon
float64 lifetime  # s; finite for zones only
