"""A seeded campaign of random sites, fleets, wind and faults: `python -m benchmarks.campaign`."""
