"""Writes a scene as a PolSARpro folder."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ..core.errors import PolsarError
from ..core.streaming import NO_VALID_PIXELS
from .band_names import SCATTERING_NAMES
from .envi import header_text
from .readers.polsarpro import POLAR_TYPES, element_files
from .runner import Runner
from .scene import Scene
from .writer import check_space


def _element_names(scene: Scene) -> list[str]:
    return list(SCATTERING_NAMES if scene.layout.kind == "S2" else scene.layout.bands)


def check_unmixed(scene: Scene, folder: Path) -> None:
    """Elements that the export would not replace would be read as part of it."""
    ours = {f"{name}.bin" for name in _element_names(scene)}
    others = [file.name for file in element_files(folder) if file.name not in ours] if folder.is_dir() else []
    if others:
        raise PolsarError(f"{folder} holds another product ({', '.join(others)}). Choose an empty folder.")


def _config(scene: Scene) -> str:
    layout, grid = scene.layout, scene.grid
    known = next((name for name, pair in POLAR_TYPES.items() if pair == layout.channels), None)
    entries = {"Nrow": grid.rows, "Ncol": grid.columns, "PolarCase": "monostatic"}
    entries["PolarType"] = "full" if layout.quad else known or "pp1"
    if not layout.quad and not known:  # PolSARpro needs one of its own types, and ignores a further entry
        entries["Channels"] = "/".join(layout.channels) or "unknown"
    return "---------\n".join(f"{key}\n{value}\n" for key, value in entries.items())


def export_folder(runner: Runner, scene: Scene, folder: Path) -> None:
    """No-data becomes zeros, and zero in the mask, as PolSARpro has it."""
    grid, scattering = scene.grid, scene.layout.kind == "S2"
    types = {**dict.fromkeys(_element_names(scene), "<c8" if scattering else "<f4"), "mask_valid_pixels": "<f4"}
    check_space(folder, grid.pixels * 4 * (scene.layout.planes + 1))
    (folder / "config.txt").write_text(_config(scene), "ascii")
    for name, dtype in types.items():
        (folder / f"{name}.bin.hdr").write_text(header_text(grid, dtype, f"{name}.bin"), "utf-8")
    any_data = False
    with ExitStack() as closing:
        files = [closing.enter_context((folder / f"{name}.bin").open("wb")) for name in types]
        for window, planes in runner.read(scene.source):
            valid = ~np.isnan(planes[0])
            any_data = any_data or bool(valid.any())
            planes = np.where(valid, planes, np.float32(0))
            images = [*(planes[0::2] + 1j * planes[1::2] if scattering else planes), valid]
            for file, dtype, image in zip(files, types.values(), images):
                for row, line in enumerate(image.astype(dtype), window.row):
                    file.seek((row * grid.columns + window.column) * line.itemsize)
                    file.write(line.data)
    if not any_data:
        raise PolsarError(NO_VALID_PIXELS)
