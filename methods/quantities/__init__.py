"""Maps of a quantity, from field plots."""
