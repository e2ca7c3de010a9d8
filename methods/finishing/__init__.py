"""From a class map to a finished map: names, corrections and polygons."""
