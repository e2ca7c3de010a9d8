"""Which files belong to an output, and which belong to other datasets and must be left alone."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Collection
from contextlib import closing
from pathlib import Path

from ...core.errors import PolsarError
from ..files.text import read_text
from ..images import metadata

# Side files, as in map.tif.ovr. They describe the earlier file of that name, and would mislead about the new one.
_AFTER_THE_NAME = (".aux.xml", ".ovr", ".msk", ".vat.dbf", ".vat.cpg", "-wal", "-shm", "-journal")
_WORLD_FILES = (".tfw", ".tifw", ".tiffw")
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qpj")
# Files that share a dataset's stem without being another dataset that QGIS would style.
_NO_DATASETS = (
    *_WORLD_FILES,
    *_SHAPEFILE_PARTS,
    ".qml",
    ".qmd",
    ".qgs",
    ".qgz",
    ".html",
    ".json",
    ".csv",
    ".txt",
    ".pdf",
)
_STYLED_BY_US = ((".tif", ".tiff"), (".shp", ".geojson"))
# How our styles begin. Those that QGIS saves begin otherwise, so a style that a user saved is never taken for ours.
_OUR_STYLE = b'<!DOCTYPE qgis>\n<qgis version="3.22.0" styleCategories='


def is_protected(file: Path) -> bool:
    """Whether a file is write-protected, also for an administrator, who could write it all the same."""
    return not (os.access(file, os.W_OK) and file.stat().st_mode & 0o222)


def own_style(dataset: Path) -> Path:
    """A style under a name that no other dataset shares. QGIS does not find it unasked."""
    return dataset.with_name(dataset.name + ".qml")


def write_style(dataset: Path, qml: str) -> None:
    """Beside a staged output. `style_place` decides its final name."""
    own_style(dataset).write_text(qml, encoding="utf-8")


def saved_style(dataset: Path) -> str:
    """The style of a raster. Empty if it has none beside it."""
    styles = (own_style(dataset), dataset.with_suffix(".qml")) if dataset.is_file() else ()
    return next((read_text(style) for style in styles if style.is_file()), "")


def _is_ours(style: Path) -> bool:
    return style.is_file() and style.read_bytes().replace(b"\r\n", b"\n").startswith(_OUR_STYLE)


def _namesakes(output: Path, arriving: Collection[Path]) -> list[Path]:
    """The other datasets with this one's stem. A GeoPackage that we write holds its own style."""
    present = [
        *(output.parent.iterdir() if output.parent.is_dir() else ()),
        *(f for f in arriving if f.parent == output.parent),
    ]
    return [
        file
        for file in present
        if file.stem.lower() == output.stem.lower()
        and file != output
        and file.suffix.lower() not in ("", *_NO_DATASETS)
        and not (file in arriving and file.suffix.lower() == ".gpkg")
    ]


def style_place(output: Path, arriving: Collection[Path]) -> Path:
    """QGIS looks for a style by the stem alone, so map.tif and map.shp compete for map.qml."""
    usual = output.with_suffix(".qml")
    rivals = _namesakes(output, arriving)
    if not usual.exists():
        free = not rivals
    elif not usual.is_file() or is_protected(usual):
        free = False
    else:
        kin = next((suffixes for suffixes in _STYLED_BY_US if output.suffix.lower() in suffixes), (".vrt",))
        same_kind = (b"<pipe" in usual.read_bytes()) != (".shp" in kin)
        if _is_ours(usual):
            free = same_kind and not any(rival.suffix.lower() in kin for rival in rivals)
        else:
            free = same_kind and output.exists() and not rivals
    return usual if free else own_style(output)


def earlier_files(output: Path) -> list[Path]:
    """The existing files of the dataset that this output replaces, but for a style under the usual name."""
    display = output.with_name(metadata.display_name(output.name))
    files = [dataset.with_name(dataset.name + end) for dataset in (output, display) for end in ("", *_AFTER_THE_NAME)]
    files += [style for style in (own_style(output), display.with_suffix(".qml")) if _is_ours(style)]
    if output.suffix.lower() == ".shp":
        parts = [part for part in map(output.with_suffix, _SHAPEFILE_PARTS) if part.is_file()]
        if parts and not output.exists():
            raise PolsarError(
                f"{parts[0]} belongs to another dataset, and {output.name} would replace it. Choose another name."
            )
        files += parts
    elif output.suffix.lower() in _STYLED_BY_US[0] and output.exists() and not _namesakes(output, ()):
        files += map(output.with_suffix, _WORLD_FILES)
    return [file for file in files if file.is_file()]


def check_no_other_tables(output: Path, layer: str) -> None:
    """A GeoPackage is replaced whole. SQLite lists its rasters and plain tables too, which GDAL may not."""
    if output.suffix.lower() != ".gpkg" or not output.is_file():
        return
    with output.open("rb") as file:
        if file.read(6) != b"SQLite":
            return
    try:
        with closing(sqlite3.connect(output)) as database:
            tables = [
                name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
            ]
    except sqlite3.Error as error:
        raise PolsarError(f"Cannot tell what {output} holds: {error}. Choose another name.") from None
    others = [t for t in tables if t not in (layer, "layer_styles") and not t.startswith(("gpkg", "rtree_", "sqlite_"))]
    if others:
        raise PolsarError(f"{output} holds other data ({', '.join(others)}), which would be lost. Choose a new name.")
