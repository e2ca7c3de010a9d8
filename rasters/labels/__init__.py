"""Training areas and class maps as inputs, and the pixels under them."""
