"""The tuned constants of the water map, in decibels unless they say otherwise. docs/water.md has the method."""

from __future__ import annotations

from typing import NamedTuple


class Limits(NamedTuple):
    threshold: float  # a darker pixel is water, if sure water is near
    sure: float


# The level is this share of the cross-pol channel's decibels, and the rest of the co-pol one's, which wind lifts.
CROSS_POL_SHARE = 0.7
# For calibrated C-band: of that level, of a co-pol channel alone, and of a cross-pol one.
BOTH = Limits(-17.0, -21.0)
CO_POL = Limits(-12.5, -17.0)
CROSS_POL = Limits(-19.0, -23.5)
# At longer wavelengths bare ground and grass are darker, and so the limits are this much lower.
LONG_WAVES = 4.0
# Calibrated data has its brightest tenth within these levels: from calm water to a town.
CALIBRATED = (-33.0, 3.0)
# How many pixels water spreads from where it is sure.
REACH = 12

# Up to this many looks, the powers are averaged over 5 x 5 pixels, and not 3 x 3.
FEW_LOOKS = 2.0

# A shore is a square of that many pixels with two distinct levels (Martinis et al. 2009): that far apart, with that
# share of its variance between them, and with that share of its pixels in the smaller.
SHORE_SIDE = 32
SHORE_CONTRAST = 3.5
SHORE_SEPARATION = 0.75
SHORE_SHARE = 0.1
# The threshold stays this far below the land at the shores.
BELOW_LAND = 2.0

# With quad-pol phase: the share of the power outside the main mechanism, which is least on water (Bragg scattering).
BRAGG = Limits(-12.0, -13.5)
# Bare soil is then known by its phase, so only what is this far below the brightest tenth is water by its level.
QUAD_BELOW_LAND = 13.0
# It is also no more than this above the water that the phase shows. Sure water is that much below the threshold.
QUAD_ABOVE_WATER = 5.0
QUAD_MARGIN = 3.0

# With earlier dates: how much darker new water is than it was.
LEAST_DARKENING = 1.5
# Dark ground is no water if its co-pol channel varies by less than this over that many dates, as wind would not let it;
# unless it is that far below the sure level, as a sheltered pond is.
STEADY = 0.7
STEADY_DATES = 4
STEADY_DEPTH = 2.5

# In degrees: the steepest ground that may be water, and the flattest beam, which casts the longest shadow.
STEEPEST = 10.0
GRAZING = 44.0
