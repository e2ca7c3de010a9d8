"""The tuned constants of the water map, in decibels unless they say otherwise. docs/water.md has the method.

Levels are those of calibrated C-band data with a co-pol and a cross-pol channel. Other data is shifted onto them.
"""

# The level is this share of the cross-pol channel's decibels, and the rest of the co-pol one's, which wind lifts.
CROSS_POL_SHARE = 0.7
# Each stage of the smoothing: how many pixels away it looks, and the difference in level at which it sees an edge.
SMOOTHING = ((1, 2.4), (2, 1.6), (4, 1.2))

# Patches are the connected ground below each of these levels.
CUTS = (-24.0, -22.0, -20.0, -18.0, -16.0)
# A patch is water if its co-pol level, less the contrast across its shore, is below this.
WATER = -21.0
# It needs no shore if it is darker than bare ground in both channels.
DEEP_CO_POL, DEEP_CROSS_POL = -18.5, -26.0
# Ground below this level that is not shown to be water is possible water.
POSSIBLE = -17.5
# The outline lies at this share of the way from the water's level to that of the land nearby.
OUTLINE_SHARE = 0.8
# That land is taken to be at least this much brighter than the water, and where none is near, that much.
LEAST_CONTRAST, USUAL_CONTRAST = 2.0, 9.0

# Open water: over 56 pixels, the cross-pol channel varies by less than this, and one channel is below its limit.
FLAT = 0.85
OPEN_CO_POL, OPEN_CROSS_POL = -17.5, -24.3
# A patch reaches this far above a limit that its mean must keep.
PATCH_MARGIN = 3.0
# Below this, only the radar's noise varies.
NOISE = -28.0
# No pixel counts as darker than this.
FLOOR = -33.0

# At longer wavelengths bare ground and grass are darker by this much.
LONG_WAVES = 4.0
# One channel alone stands for both: these are added to it for the co-pol and for the cross-pol one. They lean to dry,
# since one channel cannot show that both are dark.
CO_POL_ALONE = (1.5, -6.5)
CROSS_POL_ALONE = (12.0, 0.0)

# Data that does not say so is taken as calibrated if its upper quartile has these levels: from calm water to a town.
CALIBRATED = (-33.0, -5.0)
# The land at its shores is brighter than this.
DARKEST_SHORE = -21.0
# Amplitudes have half the decibels of their powers. So their bright ground has a cross-pol level in this range, and a
# co-pol one that is less than this above it.
AMPLITUDE_CROSS_POL = (-11.5, -3.0)
AMPLITUDE_RATIO = 4.3
# A cross-pol channel alone has that range too, and a co-pol one this. Its speckle then seems to have so many looks.
AMPLITUDE_CO_POL = (-6.0, 0.0)
AMPLITUDE_LOOKS = 10.0

# Where no level is known, a shore is a square of that many pixels with two distinct levels (Martinis et al. 2009): that
# far apart, with that share of its variance between them, and with that share of its pixels in the smaller.
SHORE_SIDE = 32
SHORE_CONTRAST = 3.5
SHORE_SEPARATION = 0.75
SHORE_SHARE = 0.1
# In what are known to be powers, the darkest shores need this contrast. Fields have less.
SHORE_OF_POWERS = 6.0
# Patches are then cut half way from the water's level to the land's, and are water if their mean is below this share.
SHORE_MEAN = 0.35

# With quad-pol phase: the share of the power outside the main mechanism, which is least on water (Bragg scattering).
# Patches are cut at the first, and are water if their mean is below the second.
BRAGG = (-12.0, -13.0)
# Bare soil is then known by its phase, so only what is this far below the brightest tenth is water by its level.
QUAD_BELOW_LAND = 13.0
# It is also no more than this above the water that the phase shows, and its patch is that much below the cut.
QUAD_ABOVE_WATER = 5.0
QUAD_MARGIN = 2.0

# With earlier dates: new water is this much darker than the ground usually was.
LEAST_DARKENING = 1.5
# A patch that is as dark as open water is new water if it is that much darker than on every earlier date.
DARKER_THAN_EVER = 2.0
# Ground that is less than this darker than on one of them has been as dark before.
AS_DARK = 1.0
# Dark ground is no water if its co-pol channel varies by less than this over that many dates, as wind would not let it.
STEADY = 0.7
STEADY_DATES = 4

# In degrees: the steepest ground that may be water, and the flattest beam, which casts the longest shadow.
STEEPEST = 10.0
GRAZING = 44.0
# Slopes that face the radar are brighter than this. With that share of such ground, a scene may have shadows.
FACING_SLOPES, FACING_SHARE = -9.0, 0.015
