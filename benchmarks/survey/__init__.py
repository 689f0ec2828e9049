"""The repeated lawnmower survey that the planners are compared with."""
