"""What the fleet flies among: the terrain, and crewed aircraft."""
