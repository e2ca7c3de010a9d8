"""The tuned constants of strong changes. They were set on simulated pairs; docs/strong-changes.md has the equations.

A change is the natural logarithm of a ratio of powers, so 0.5 is 2.2 dB. Other modules read these when they run, which
lets scripts/figures switch a part off.
"""

# The difference between two dates

# The share of its 3 x 3 mean in each pixel. Without it, the logarithm of a single look has a long tail.
BLENDED_SHARE = 0.25

# The threshold

# A smaller change is never strong: it is within what rain or calibration does.
LEAST_THRESHOLD = 0.5
# However much the unchanged ground varies, its variation raises the threshold no further than this (6.1 dB).
MOST_GROUND_THRESHOLD = 1.4
# The share of windows that speckle alone may lift over the threshold: the tail beyond 3.5 standard deviations.
SPECKLE_TAIL = 4.7e-4
# The same for the variation of the unchanged ground: the tail beyond 4 standard deviations.
GROUND_TAIL = 6.3e-5
# Otsu's threshold counts up to this many standard deviations of the unchanged ground, less its speckle. Where crops
# grow all over a scene, it leaves their many weak changes out. Where change is rare, it would cut through noise.
OTSU_DEVIATIONS = 10
# The share of the speckle's variance that is left in the ground's for that purpose, over all channels together.
SPECKLE_REMAINDER = 0.2
# The side in pixels of a second, wider mean. It finds large, faint changes that speckle hides in the user's window.
WIDE_WINDOW = 9
# The wide mean is used only if its threshold is below this share of the other.
WIDE_ADVANTAGE = 0.8
# If less than this share of the scene is as bright as before, the common gain is sought from the median change.
FEWEST_UNCHANGED = 0.1

# The outline

# A region spreads down to this share of the least threshold, or of Otsu's, whichever is more.
SPREAD_OF_LEAST = 0.6
SPREAD_OF_OTSU = 0.8
# The side in pixels of two boxcars, over which the typical change around a pixel is taken.
LOCAL_WINDOW = 9
# A seed keeps its own change if the cosine between that and the change around it is below this. Otherwise a small
# brightening inside a large darkening would be judged by the darkening, and be lost.
LEAST_COSINE = 0.5
# How often the local change is estimated, and how many mean-field updates follow each time.
ROUNDS = 2
SWEEPS = 4
# The log-odds that unanimous neighbours add to a pixel's own.
POTTS_STRENGTH = 3.5
# The most log-odds that one pixel's data may give. Speckle has heavier tails than the Gaussian model.
MOST_LOG_ODDS = 9.0

# Open water

# The side in pixels of the means whose brightness tells water from land.
WATER_WINDOW = 9
# Water is left out only if this many pixels of land remain to measure on.
FEWEST_LAND_PIXELS = 1500
# By how many decibels water must be darker than land on both dates. Less is a flood, or a field that was cut.
LEAST_WATER_CONTRAST_DB = 3.0
