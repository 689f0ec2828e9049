"""The System Manager, the bridge's logic and a vehicle's life cycle."""
