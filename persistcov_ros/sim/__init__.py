"""Vehicle dynamics, the built-in autopilot and the fast-time loop."""
