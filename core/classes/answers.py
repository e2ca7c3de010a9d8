"""What a point of a validation sample may be labelled, besides the map's classes."""

from __future__ import annotations

from .legend import MapClass

OTHER = MapClass(-1, "Other", "#222222")  # a cover that the map has no class for, so the map is wrong there
CANNOT_TELL = MapClass(-2, "Cannot tell", "#999999")
