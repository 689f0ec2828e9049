"""The grid, cell ages, footprints and metrics."""
