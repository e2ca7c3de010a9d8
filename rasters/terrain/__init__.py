"""Heights, and images in radar geometry as sources on a map."""
