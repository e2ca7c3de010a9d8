"""Stored images: their bands, their metadata, and the caches through which they are read."""
