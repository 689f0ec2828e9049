# Three PX4 vehicles for five minutes, close enough to get in each other's way. One link is cut.
format: 1
name: sitl-yard
origin: {lat: 47.397742, lon: 8.545594}
cell_size: 2
altitude: 20
separation: 10
duration: 5 min
boundary: {polygon: [[-35, -50], [235, -50], [235, 175], [-35, 175]]}
zones:
  - {name: yard, lifetime: 4 min, polygon: [[0, 0], [200, 0], [200, 140], [0, 140]]}
  - {name: gate, lifetime: 1 min, circle: {center: [40, 100], radius: 25}}
keep_out:
  - {name: hall, polygon: [[90, 55], [125, 55], [125, 80], [90, 80]]}
vehicle: {max_speed: 6, max_accel: 2, max_turn_rate: 45, sensor_radius: 15}
vehicles:
  - {name: alpha, home: [50, -20]}
  - {name: bravo, home: [100, -20]}
  - {name: charlie, home: [150, -20]}
events:
  - {at: 2 min, lose_link: bravo, for: 20 s}
