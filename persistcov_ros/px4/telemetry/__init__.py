"""Asking one autopilot for its telemetry, and decoding it."""
