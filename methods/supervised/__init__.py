"""Methods that learn classes from training areas."""
