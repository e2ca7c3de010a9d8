"""Methods that compare dates."""
