"""Classifiers. Inside this package, label 0 is no-data and label k is the k-th class."""
