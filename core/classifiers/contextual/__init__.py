"""The contextual classifier and contextual clusters, which classify superpixels with their surroundings."""
