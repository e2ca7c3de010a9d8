"""The tuned constants of the contextual classifier and of contextual clusters; docs/contextual.md has the equations.

They were chosen on Flevoland, San Francisco, Spain and simulated scenes. Features are natural logarithms of powers, so
a variance of 0.02 is a standard deviation of 0.6 dB. Other modules read these when they run, which lets
scripts/figures switch a part off.

A stored model is applied with the constants of the first three sections. Changing one needs a new model version.
"""

from __future__ import annotations

from typing import NamedTuple


class ByScarcity(NamedTuple):
    """A setting that moves from one value to another as the training areas get scarcer."""

    with_many_areas: float
    with_few_areas: float

    def at(self, label_scarcity: float) -> float:
        return self.with_many_areas + label_scarcity * (self.with_few_areas - self.with_many_areas)


# Superpixels

# Rounds of EM. Each lets a superpixel move by a cell at most.
SUPERPIXEL_ROUNDS = 3
# The standard deviation, in pixels, of a pixel's distance from its cell.
SUPERPIXEL_SPREAD = 2.6
# The most looks that a pixel is trusted with. Beyond that, texture and correlation matter more than speckle.
MOST_LOOKS = 5.0

# Features

# How many cells away each stage takes its neighbours: in averaging the matrices, and then in the mean over the field.
AVERAGING_DISTANCES = (1, 1, 2)
FIELD_DISTANCES = (2, 4, 1)
# The field's edge scale as a multiple of the averaging's, so that a field's own variation does not stop it.
FIELD_TOLERANCE = 3
# The sides, in cells, of the windows for the wider roughness and for the local variance.
ROUGHNESS_WINDOW = 5
VARIANCE_WINDOW = 9
# Added to the roughness and the local variance before their logarithms are taken, so that smooth ground is all alike.
ROUGHNESS_FLOOR = 0.03
LOCAL_VARIANCE_FLOOR = 0.05
# The weight of the slopes among the features.
SLOPE_WEIGHT = 1.5

# From probabilities to the map

# The linear discriminant's share in the probability. It extrapolates better to fields that are unlike the areas.
LINEAR_SHARE = ByScarcity(0.02, 0.18)
# The Potts prior's weights in log-probability, at a smoothing of 1: of similar neighbours, and of all the nearest.
PRIOR_STRENGTH = ByScarcity(2.5, 8)
PLAIN_PRIOR_STRENGTH = ByScarcity(3, 0)
# The quantile of the differences between cells from which they stop influencing each other.
PRIOR_EDGE_QUANTILE = 0.7

# Training

# The most training pixels that are read: of one class, and of all together.
PIXELS_A_CLASS = 4000
PIXELS_IN_ALL = 200_000
# A class with this many areas or fewer has a label scarcity of 1. With more, the scarcity is this over their number.
FEW_AREAS = 4
# Up to this scarcity, the areas suffice: there is no self-training, and some can be held out.
LITTLE_SCARCITY = 0.3
# Added to each feature's variance within a class. No class is purer than that from field to field.
VARIANCE_FLOOR = 0.02
# The linear discriminant's log-likelihood is divided by this, since fields differ more than the training areas do.
LINEAR_TEMPERATURE = 3
# The kernel ridge regression: its landmarks, how fast its kernel falls over the typical squared distance within a
# class, its penalty, and the log-odds between a regressed 1 and a regressed 0.
LANDMARKS = ByScarcity(1600, 400)
KERNEL_SHARPNESS = ByScarcity(0.3, 0.2)
RIDGE_PENALTY = ByScarcity(0.01, 0.1)
REGRESSION_LOG_ODDS = ByScarcity(4, 6)

# Self-training

# How many unlabelled cells are sampled, and how often the discriminants are fitted again.
UNLABELLED_CELLS = 6000
SELF_TRAINING_ROUNDS = 3
# An unlabelled cell joins a class if both discriminants choose it, and the regression's probability is above this.
PSEUDO_LABEL_THRESHOLD = 0.6
# The most cells that join one class, and the most that they weigh together, as a multiple of its labelled cells.
PSEUDO_LABELS_A_CLASS = 100
MOST_PSEUDO_LABEL_WEIGHT = 2
# With fewer unlabelled cells a class than this, the classes are too many for self-training to show anything.
FEWEST_UNLABELLED_A_CLASS = 30

# The weights of extra rasters

# The weights that are tried for each raster.
RASTER_WEIGHTS = (0.0, 0.1, 0.3, 1.0)
# The range of agreement with the other rasters over which a weight rises from 0 to 1. Chance reaches 0.35.
RASTER_AGREEMENT = (0.38, 0.55)
# In held-out areas: what the unlabelled cells count for, and what all classes that have one area do together.
UNLABELLED_WORTH = 4
SINGLE_AREAS_WORTH = 2

# Confidence


class ConfidenceCoefficients(NamedTuple):
    """The coefficients of a logistic regression that was fitted to held-out pixels."""

    offset: float
    per_log_classes: float  # of ln(classes - 1)
    per_inverse_areas: float  # of the mean of 1 / areas
    before_prior: float  # of the class's log-odds before the Potts prior
    after_prior: float
    agreement: float  # of the share of the nine cells around that have the class


CONFIDENCE_WITH_FEW_AREAS = ConfidenceCoefficients(-1.31, 0.69, -1.39, 0.5, 0.09, 2.02)
CONFIDENCE_WITH_MANY_AREAS = ConfidenceCoefficients(-2.37, 0.82, 0.0, 0.54, 0.47, 2.43)
# The range of label scarcity over which the one set gives way to the other.
CONFIDENCE_SCARCITIES = (0.15, 0.6)
# Held-out predictions above this probability show how often a confident class is right.
CONFIDENT = 0.85
# This many areas are taken to be right beforehand, so that one odd area lowers all confidences little.
AREAS_ASSUMED_RIGHT = 20

# Contextual clusters

# The cells that are sampled, and the principal components that are kept.
CLUSTERED_CELLS = 10_000
CLUSTER_DIMENSIONS = 24
# Cells this far apart show the variation within a field, if their difference is below that quantile.
WITHIN_FIELD_DISTANCE = 3
WITHIN_FIELD_QUANTILE = 0.7
# Added to each feature's variance within a field.
WITHIN_FIELD_FLOOR = 0.01
# This share of the cells is taken to lie inside a field. The others get that weight, or they would form edge classes.
INTERIOR_SHARE = 0.85
EDGE_CELL_WEIGHT = 0.2
# How often k-means seeds one centre anew, and how many rounds of EM follow.
CLUSTER_SWAPS = 24
CLUSTER_ROUNDS = 12
# The share of a cluster's own covariance beside the common one, and what is added to its whitened variances.
OWN_COVARIANCE_SHARE = 0.35
CLUSTER_VARIANCE_FLOOR = 0.2
# The log-likelihood is divided by this, since the features are far from independent evidence.
CLUSTER_TEMPERATURE = 6.0
# The Potts prior's weight in log-probability, at a smoothing of 1.
CLUSTER_PRIOR_STRENGTH = 8
# The automatic count merges this many clusters, and keeps apart those that are that many standard deviations apart.
MOST_AUTOMATIC_CLUSTERS = 24
DISTINCT_CLUSTERS = 4.5
