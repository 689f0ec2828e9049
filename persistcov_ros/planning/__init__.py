"""Primitives, reservations, goal assigner, goal planner and prioritized planner."""
