"""The tuned constants by which the omnibus test measures its looks. They were set on simulated speckle.

The test itself has none: it is that of Conradsen, Nielsen and Skriver (2016).
"""

# Pixels between the two windows of a pair on one date. Correlated speckle does not reach that far.
CLEARANCE = 6
# The share of a χ² distribution that is fitted. Real differences lie above it, and are left out.
FITTED_SHARE = 0.95
# Pairs of windows: the fewest from which looks are estimated, and the most that are kept in memory.
FEWEST_PAIRS = 30
MOST_PAIRS = 150_000
# The tail that a second estimate matches, near the usual significance, and the pairs that so small a tail needs.
TAIL = 0.015
FEWEST_PAIRS_FOR_TAIL = 10_000
# A date gets looks of its own if they differ from the usual ones by this factor. Less may be texture.
LEAST_LOOKS_RATIO = 1.5
# The quantile of a date's statistics by which dates are compared. It is low, so that edges have no part in it.
COMPARED_QUANTILE = 0.35
# Windows above this quantile count as uneven. Their unevenness must exceed the others' by this much, as a natural
# logarithm, for its effect to be measured.
UNEVEN_QUANTILE = 0.75
LEAST_UNEVENNESS_CONTRAST = 0.15
# The least exponent of that effect. It is 1 for independent pixels.
LEAST_UNEVENNESS_EXPONENT = 0.6
