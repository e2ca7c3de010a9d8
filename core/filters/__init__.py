"""Speckle filters. Each function returns a Step."""
