"""Methods that check a map or its training areas."""
