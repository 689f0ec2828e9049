"""What a vehicle sees: its camera, the strip that the pictures cover, and looks."""
