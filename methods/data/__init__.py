"""Methods that import and prepare a scene."""
