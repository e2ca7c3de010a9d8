"""The speckle filter through time, after Quegan and Yu (2001), with a spatial mean that stops at changes."""
