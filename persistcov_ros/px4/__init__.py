"""MAVLink and MAVSDK: everything that knows PX4's wire and its north-east-down frame."""
