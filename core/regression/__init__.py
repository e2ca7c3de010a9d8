"""Estimates a quantity, such as biomass, from field plots. docs/regression.md has the method."""
