"""The tuned constants of the contextual classifier and of contextual clusters; docs/contextual.md has the equations.

That page also says on which scenes they were chosen. Features are natural logarithms of powers, so a variance of
0.02 is a standard deviation of 0.6 dB. Other modules read these when they run, which lets scripts/figures switch a part
off.

A stored model is applied with the constants of the first two sections. Changing one needs a new model version.
"""

from __future__ import annotations

from typing import NamedTuple


class ByScarcity(NamedTuple):
    """A setting that moves from one value to another as the training areas get scarcer."""

    with_many_areas: float
    with_few_areas: float

    def at(self, label_scarcity: float) -> float:
        return self.with_many_areas + label_scarcity * (self.with_few_areas - self.with_many_areas)


# Features

# How many pixels away each stage takes its neighbours: in averaging the planes, and then in the mean over the field.
AVERAGING_DISTANCES = (1, 1, 2, 4)
FIELD_DISTANCES = (8, 12, 4)
# The first stage compares pixels that were blurred with this share of each neighbour, since one pixel is too noisy.
GUIDE_BLUR = 0.14
# The squared difference for each channel at which two averaged pixels stop being one field. It is 2 dB.
FIELD_SCALE = 0.22
# The rows and columns to the neighbours whose differences make the texture.
ROUGHNESS_OFFSETS = ((0, 3), (3, 0), (2, 2), (2, -2))
# A larger difference is an edge or a corner, and counts as this. It is 2.6 dB.
MOST_ROUGHNESS = 0.6
# The side of the smallest square that can have a rougher texture than its surroundings.
SMALLEST_TEXTURE = 5
# Added to the roughness before its logarithm is taken. With less, the texture outweighs the powers on a road.
ROUGHNESS_FLOOR = 0.1

# From probabilities to the map

# The linear discriminant's share in the probability. It extrapolates better to fields that are unlike the areas.
LINEAR_SHARE = ByScarcity(0.02, 0.12)
# The Potts prior: how many pixels away each update looks, with its scale as FIELD_SCALE. Nearby that is 4 dB, so that
# a grain of speckle gives way to its neighbours. Far away it is 2.9 dB, so that a small, faint field does not.
PRIOR_STAGES = {24: 0.45, 4: 0.88, 2: 0.88}
# Its weight in log-probability at a smoothing of 1.
PRIOR_STRENGTH = 9.0

# The edge scales

# The quantile of the differences between neighbours that is taken for speckle. Edges lie far above it.
TYPICAL_QUANTILE = 0.3
# A stage's scale is that typical difference times 1 + this / √channels.
EDGE_TOLERANCE = 7.0
# Each stage's scale is at most this share of the last one's, since the speckle shrinks.
SCALE_DECAY = 0.65

# Training

# The most training pixels that are read: of one class, and of all together.
PIXELS_A_CLASS = 4000
PIXELS_IN_ALL = 200_000
# Of those, this many are learnt from for each area, since neighbours are much alike.
PIXELS_AN_AREA = 75
# A class with this many areas or fewer has a label scarcity of 1. With more, the scarcity is this over their number.
FEW_AREAS = 4
# Up to this scarcity, the areas suffice: there is no self-training.
LITTLE_SCARCITY = 0.3
# With equal priors, a class's probability is divided by this power of its number of areas, counted from FEW_AREAS.
PRIOR_EXPONENT = 0.5
# The most directions in feature space that the discriminants use, so that time grows no faster than the dates. A few
# areas support few, but never fewer than it takes to tell the classes apart.
DIMENSIONS = ByScarcity(32, 22)
# The covariance is drawn half way to a sphere where there are this many training pixels for each feature.
SHRINKAGE_PIXELS = 3.0
# Added to each feature's variance within a class. No class is purer than that from field to field.
VARIANCE_FLOOR = 0.01
# The linear discriminant's log-likelihood is divided by this, since fields differ more than the training areas do.
LINEAR_TEMPERATURE = 3
# The kernel ridge regression: its landmarks, how fast its kernel falls over the typical squared distance within a
# class, its penalty, and the log-odds between a regressed 1 and a regressed 0.
LANDMARKS = ByScarcity(2000, 64)
KERNEL_SHARPNESS = 0.4
RIDGE_PENALTY = ByScarcity(0.003, 0.1)
REGRESSION_LOG_ODDS = ByScarcity(6, 9)
# Rounds of k-means that move the landmarks to the middle of their pixels.
LANDMARK_ROUNDS = 2
# The least typical squared distance, for classes of a few pixels.
LEAST_TYPICAL_DISTANCE = 3.0

# Self-training

# How many pixels are sampled from the whole scene, how many of them self-training uses, and in how many rounds.
SURVEYED_PIXELS = 10_000
UNLABELLED_PIXELS = 6000
SELF_TRAINING_ROUNDS = 3
# An unlabelled pixel joins a class if both discriminants choose it, and the regression's probability is above this.
PSEUDO_LABEL_THRESHOLD = 0.6
# The most pixels that join one class, and the most that they weigh together, as a multiple of its labelled pixels.
PSEUDO_LABELS_A_CLASS = 150
MOST_PSEUDO_LABEL_WEIGHT = 2
# How much of the unlabelled pixels' scatter about their classes is added to the covariance.
BETWEEN_FIELDS = 3.0
# With fewer unlabelled pixels a class than this, the classes are too many for self-training to show anything.
FEWEST_UNLABELLED_A_CLASS = 30

# The weights of extra rasters

# Dates whose powers correlate more than this over the scene show the same ground, and get one weight.
SEASON_CORRELATION = 0.5
# The weights that are tried for each raster.
RASTER_WEIGHTS = (0.0, 0.1, 0.3, 1.0)
# The range of agreement with the other rasters over which a weight rises from 0 to 1. Chance reaches 0.35.
RASTER_AGREEMENT = (0.38, 0.55)
# In held-out areas: what the unlabelled pixels count for, and what all classes that have one area do together.
UNLABELLED_WORTH = 4
SINGLE_AREAS_WORTH = 2

# Confidence

# A logistic regression on held-out pixels: the coefficients of `training_terms`, and that of a pixel's log-odds.
CONFIDENCE_COEFFICIENTS = (-0.43, 0.66, -0.42, 1.58, 0.66)
# The share of the errors on held-out pixels that their neighbours put right in the map; typical of eight scenes.
MENDED_BY_PRIOR = 0.25
# How many training pixels stand for familiar ground, and the squared distance for each power beyond which ground is
# unlike them all. It is 3.6 dB.
EXAMPLES = 64
UNLIKE_DISTANCE = 0.7

# Contextual clusters

# The principal components that are kept.
CLUSTER_DIMENSIONS = 24
# Pixels this far apart show the variation within a field, if their difference is below that quantile.
WITHIN_FIELD_DISTANCE = 9
WITHIN_FIELD_QUANTILE = 0.7
# Added to each feature's variance within a field.
WITHIN_FIELD_FLOOR = 0.02
# This share of the pixels is taken to lie inside a field. The others get that weight, or they would form edge classes.
INTERIOR_SHARE = 0.9
EDGE_PIXEL_WEIGHT = 0.2
# k-means finds this many times the clusters that are wanted, and they are then merged.
CLUSTER_SURPLUS = 3
# How often k-means seeds one centre anew, and how many rounds of EM follow the merging. More let the classes drift.
CLUSTER_SWAPS = 1
CLUSTER_ROUNDS = 4
# All that is done this often, and the most likely mixture is kept.
CLUSTER_STARTS = 6
# The share of a cluster's own covariance beside the common one, and what is added to its whitened variances.
OWN_COVARIANCE_SHARE = 0.6
CLUSTER_VARIANCE_FLOOR = 0.2
# The log-likelihood is divided by this, since the features are far from independent evidence.
CLUSTER_TEMPERATURE = 6.0
# The automatic count merges this many clusters, and keeps apart those that are that many standard deviations apart.
MOST_AUTOMATIC_CLUSTERS = 24
DISTINCT_CLUSTERS = 4.0
