"""The dock panel: training, classifying and the H/α plane."""
