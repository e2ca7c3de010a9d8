"""Polarimetric matrices: their kinds, bases, channels, determinants and looks."""
