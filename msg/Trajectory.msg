# Timed horizontal motion: knots joined by cubics. It rests before the first and after the last.
float64[] knots  # five numbers a knot: time (s), east, north (m), their rates (m/s)
