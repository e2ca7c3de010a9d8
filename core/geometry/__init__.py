"""Where a radar pixel lies on the Earth, and what the terrain does to it."""
