"""Frozen values: mission, limits, trajectory, frames and messages."""
