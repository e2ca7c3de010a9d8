"""Methods that give a scene of the same kind, with less speckle or without its orientation angle."""
