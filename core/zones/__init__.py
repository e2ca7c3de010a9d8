"""Sums over zones: the share of each pixel that a polygon covers, and the error of a mean."""
