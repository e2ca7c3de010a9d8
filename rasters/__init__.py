"""Files: readers, the writer, georeferencing and the tile runner. Needs GDAL, not QGIS."""

from ..core.tiles import Window
from .inputs.scenes import open_scene
from .writing.saving import process, save_scene

__all__ = ["Window", "open_scene", "process", "save_scene"]
