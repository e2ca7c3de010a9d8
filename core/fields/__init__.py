"""Finds the fields of a scene: small basins of an edge map, merged while they are alike."""
