"""Writes a scene as a PolSARpro folder."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ...core.errors import PolsarError
from ...core.matrices import Layout
from ...core.streaming import NO_VALID_PIXELS
from ..files.names import SCATTERING_NAMES
from ..images import stored_orbit
from ..images.envi import header_text, place_fields
from ..readers.polsarpro import INTENSITY_CHANNELS, INTENSITY_TYPES, MAP_CONFIG, POLAR_TYPES, element_files
from ..running.runner import Runner
from ..scenes.scene import Scene
from .writer import check_space


def _polar_type(layout: Layout) -> str | None:
    if layout.quad:
        return "full" if layout.has_phase else "pp4"
    types = POLAR_TYPES if layout.has_phase else INTENSITY_CHANNELS
    return next((name for name, channels in types.items() if channels == layout.channels), None)


def _element_names(layout: Layout) -> list[str]:
    if not layout.has_phase:
        return list(INTENSITY_TYPES[_polar_type(layout) or "pp5"])
    return list(SCATTERING_NAMES if layout.kind == "S2" else layout.bands)


def check_unmixed(scene: Scene, folder: Path) -> None:
    """Elements that the export would not replace would be read as part of it."""
    ours = {f"{name}.bin" for name in _element_names(scene.layout)}
    present = [file.name for file in element_files(folder)] if folder.is_dir() else []
    others = [name for name in present if name not in ours]
    if not present and (folder / "config.txt").exists():
        others = ["config.txt"]
    if others:
        raise PolsarError(f"{folder} holds another product ({', '.join(others)}). Choose an empty folder.")


def replaced_files(scene: Scene, folder: Path) -> list[Path]:
    """The files of an earlier export to that folder."""
    stems = (*_element_names(scene.layout), "mask_valid_pixels")
    elements = (stem + ending for stem in stems for ending in (".bin", ".bin.hdr", ".hdr", ".bin.aux.xml"))
    return [folder / name for name in ("config.txt", MAP_CONFIG, stored_orbit.FILE, *elements)]


def _entries(entries: Mapping[str, object]) -> str:
    return "---------\n".join(f"{key}\n{value}\n" for key, value in entries.items())


def _config(scene: Scene) -> str:
    layout = scene.layout
    grid = scene.grid
    known = _polar_type(scene.layout)
    entries = {"Nrow": grid.rows, "Ncol": grid.columns, "PolarCase": "monostatic"}
    entries["PolarType"] = known or ("pp1" if layout.has_phase else "pp5")
    if not known:  # PolSARpro needs one of its own types, and ignores a further entry
        entries["Channels"] = "/".join(layout.channels) or "unknown"
    return _entries(entries)


def _map_config(scene: Scene) -> str:
    """PolSARpro copies these lines into the headers of its results."""
    fields = place_fields(scene.grid)
    words = [word.strip() for word in fields["map info"].split(",")]
    entries = {"Sensor": scene.facts.sensor or "NONE", "MapInfo": f"map info = {{{fields['map info']}}}"}
    if "projection info" in fields:
        entries["ProjInfo"] = f"projection info = {{{fields['projection info']}}}"
    terms = {"UTM": ["UTM", *words[3:]], "Geographic Lat/Lon": words}.get(words[0], ["NO UTM - NO Lat/Long"])
    return _entries({**entries, "MapProj": "\n".join(terms)})


def export_folder(runner: Runner, scene: Scene, folder: Path) -> None:
    """No-data becomes zeros, and zero in the mask, as PolSARpro has it."""
    grid = scene.grid
    scattering = scene.layout.kind == "S2"
    types = {**dict.fromkeys(_element_names(scene.layout), "<c8" if scattering else "<f4"), "mask_valid_pixels": "<f4"}
    check_space(folder, grid.pixels * 4 * (scene.layout.planes + 1))
    (folder / "config.txt").write_text(_config(scene), "ascii")
    if grid.transform:
        (folder / MAP_CONFIG).write_text(_map_config(scene), "utf-8")
    for text in stored_orbit.as_items(grid).values():
        (folder / stored_orbit.FILE).write_text(text, "ascii")
    for name, dtype in types.items():
        (folder / f"{name}.bin.hdr").write_text(header_text(grid, dtype, f"{name}.bin"), "utf-8")
    any_data = False
    with ExitStack() as closing:
        files = [closing.enter_context((folder / f"{name}.bin").open("wb")) for name in types]
        for window, planes in runner.read(scene.source):
            valid = ~np.isnan(planes[0])
            any_data = any_data or bool(valid.any())
            planes = np.where(valid, planes, np.float32(0))
            if scene.layout.kind == "I3":
                planes[1] /= 2  # C22 is twice the power of HV
            images = [*(planes[0::2] + 1j * planes[1::2] if scattering else planes), valid]
            for file, dtype, image in zip(files, types.values(), images):
                for row, line in enumerate(image.astype(dtype), window.row):
                    file.seek((row * grid.columns + window.column) * line.itemsize)
                    file.write(line.data)
    if not any_data:
        raise PolsarError(NO_VALID_PIXELS)
