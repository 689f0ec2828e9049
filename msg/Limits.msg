# What a vehicle's plans keep within.
float64 max_speed  # m/s
float64 max_accel  # m/s^2, magnitude of the horizontal vector
float64 max_turn_rate  # rad/s, of the course
