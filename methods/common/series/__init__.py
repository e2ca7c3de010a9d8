"""A series that is open: how it is sampled, checked and reduced through time."""
