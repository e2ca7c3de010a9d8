"""Methods that find classes without training."""
