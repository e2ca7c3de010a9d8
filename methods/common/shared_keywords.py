"""The keywords that methods of several groups share."""

from __future__ import annotations

from ...core.limits import MAX_CLASSES, MAX_LOOKS, MAX_WINDOW
from .keywords import Quantity

WINDOW = Quantity(
    "window",
    "The odd size in pixels of a boxcar that is applied first; 1 is none. Use 1 on data that is already filtered.",
    1,
    MAX_WINDOW,
)
LOOKS = Quantity(
    "looks", "The input's equivalent number of looks. With 0 it is estimated from the data.", 0.0, MAX_LOOKS
)
CLASSES = Quantity("classes", "How many classes to find. Empty ones are dropped.", 2, MAX_CLASSES)
ITERATIONS = Quantity("iterations", "The most iterations in each stage.", 1, 1000)
TOLERANCE = Quantity(
    "tolerance",
    "A stage ends once less than this percentage of the pixels changed class. 0 never stops early.",
    0.0,
    100.0,
)
SEED = Quantity("seed", "The same seed gives the same result.", 0)
SMOOTHING = Quantity(
    "smoothing",
    "The strength of a Markov random field prior that draws a pixel towards the class of similar neighbours, and "
    "stops at edges. 1 removes most speckle from the map; 2 also removes small patches.",
    0.0,
    10.0,
)
