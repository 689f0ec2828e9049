"""Persistent coverage with a fleet of PX4 drones."""
