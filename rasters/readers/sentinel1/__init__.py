"""Sentinel-1 SLC and GRD, as a SAFE folder or its ZIP."""

from __future__ import annotations

import re
from functools import partial
from pathlib import Path

from ....core.errors import PolsarError
from ....core.matrices import Layout
from ....core.polarimetry.detection import KEPT_SHARE
from ...files.acquisition import Acquisition
from ...files.paths import below, files_at
from ...files.text import read_bytes
from ...scenes.scene import Facts, Scene
from ..candidates import Candidate, Hints
from ..product import stated_phase_note
from .annotation import Annotation, read_annotation
from .files import AGAIN, NAME, Safe, chosen, open_safe
from .images import BORDER, Image
from .mosaic import OFF_LATTICE, mosaic
from .radiometry import read_calibration, read_noise
from .source import Channel, SafeSource, Swath

_PRODUCT = re.compile(r"(?i)s1[a-d]_(iw|ew|wv|s[1-6])_(?!nrb|orb)")
_LOOSE_FILE = re.compile(r"(?i)s1[a-d]-(iw|ew|s[1-6])[0-9]?-.*[0-9]{3}(-cog)?\.(tiff|xml)")
_CLEAN_BORDER_VERSION = 2.90
_TRUE_PHASE_VERSION = 2.43


def _is_product(folder: Path) -> bool:
    manifest = below(folder, "manifest.safe")
    if _PRODUCT.match(folder.name):
        # Terrain-corrected products copy the name and the folders, but have no annotation.
        annotation = below(folder, "annotation") if below(folder, "measurement") else None
        return bool(
            manifest
            or (annotation and any(NAME.search(each.name) and each.suffix == ".xml" for each in files_at(annotation)))
        )
    return manifest is not None and b"sentinel-1" in read_bytes(manifest).lower()


def find(path: Path) -> list[Candidate]:
    """One of an SLC product's images stands for its swath."""
    if path.is_dir():
        return [Candidate(path, _read)] if _is_product(path) else []
    name = NAME.search(path.name) if path.parent.name.lower() in ("measurement", "annotation", "calibration") else None
    name = None if ".rtc." in path.name.lower() else name
    folders = list(path.parents)[1:3] if name else [path.parent] if path.name.lower() == "manifest.safe" else []
    for folder in filter(_is_product, folders):
        return [Candidate(folder, partial(_read, swath=name[1] if name else ""))]
    return [Candidate(path, _refuse_loose_file)] if _LOOSE_FILE.fullmatch(path.name) else []


def _refuse_loose_file(path: Path, hints: Hints) -> Scene:
    raise PolsarError(
        f"{path} is one file of a Sentinel-1 product, without the manifest and the other files that belong to it. "
        "Choose the whole product's ZIP or SAFE folder."
    )


def _is_aligned(one: Annotation, other: Annotation) -> bool:
    if (one.rows, one.columns, len(one.bursts)) != (other.rows, other.columns, len(other.bursts)):
        return False
    lines = [(a.time - b.time) / one.row_seconds for a, b in zip(one.bursts, other.bursts)]
    columns = (one.first_range - other.first_range) / one.column_metres
    return max(map(abs, [*lines, columns])) < OFF_LATTICE


def _annotations(safe: Safe, swaths: list[str], channels: list[str]) -> list[Annotation]:
    """One a swath, since its channels have the same bursts and timing."""
    found: list[Annotation] = []
    for swath in swaths:
        present = [c for c in channels if "annotation" in safe.files.get((swath, c), {})] or channels
        epoch = found[0].epoch if found else None
        first = read_annotation(safe.file(swath, present[0], "annotation"), epoch)
        others = [read_annotation(safe.file(swath, c, "annotation"), first.epoch) for c in present[1:]]
        if not all(_is_aligned(other, first) for other in others):
            raise PolsarError(f"The channels of {swath} in {safe.folder.name} differ in size or time. {AGAIN}.")
        found.append(first)
    return found


def _swath(safe: Safe, name: str, channels: list[str], annotation: Annotation, denoise: bool) -> Swath:
    opened = []
    try:
        for channel in channels:
            safe.file(name, channel, "annotation")
            calibration = read_calibration(safe.file(name, channel, "calibration"))
            image = Image.open(safe.file(name, channel, "measurement"), annotation)
            noise = safe.files[name, channel].get("noise") if denoise else None
            opened.append(Channel(image, calibration, read_noise(noise, annotation) if noise else None))
    except PolsarError as error:
        return Swath((), str(error))
    return Swath(tuple(opened))


def _with_problems_explained(swaths: dict[str, Swath]) -> dict[str, Swath]:
    whole = [name for name, swath in swaths.items() if not swath.problem]
    if not whole:
        raise PolsarError(next(iter(swaths.values())).problem)
    way_out = f" Or read only what is whole, with {' '.join(whole)} as PART."
    return {name: swath if name in whole else Swath((), swath.problem + way_out) for name, swath in swaths.items()}


def _noise_remarks(safe: Safe, swaths: dict[str, Swath], channels: list[str]) -> tuple[list[str], list[str]]:
    """Notes and warnings."""
    noises = {(name, c): each.noise for name, swath in swaths.items() for c, each in zip(channels, swath.channels)}
    kept = [image for image, noise in noises.items() if noise is None]
    reasons = {
        "the product is incomplete, and lacks the noise file": [i for i in kept if "noise" not in safe.files[i]],
        "the product's noise table is unusable, as early ones are": [i for i in kept if "noise" in safe.files[i]],
    }
    removed = (
        f"Thermal noise is removed after multilooking. A power that is below the noise keeps {KEPT_SHARE:.0%} of "
        "itself, so with few looks dark ground stays somewhat too bright."
    )
    return [removed] * (len(kept) < len(noises)), [
        f"Thermal noise was not removed from {', '.join(map(' '.join, images))}: {reason}."
        for reason, images in reasons.items()
        if images
    ]


def _read(folder: Path, hints: Hints, swath: str = "") -> Scene:
    safe = open_safe(folder)
    names, channels, warnings = chosen(safe, hints.part or swath)
    annotations = _annotations(safe, names, channels)
    first = annotations[0]
    denoise = hints.denoise and not first.is_denoised
    swaths = _with_problems_explained({n: _swath(safe, n, channels, a, denoise) for n, a in zip(names, annotations)})
    warnings += [f"{name} cannot be read. {each.problem}" for name, each in swaths.items() if each.problem]
    notes, noise_warnings = _noise_remarks(safe, swaths, channels) if denoise else ([], [])
    grid, pieces = mosaic(annotations)
    layout = Layout("C2" if safe.kind == "SLC" and len(channels) == 2 else f"I{len(channels)}", tuple(channels))
    has_border_noise = safe.kind == "GRD" and safe.version < _CLEAN_BORDER_VERSION
    if has_border_noise:
        notes.append(
            f"Processor version {safe.version:.2f} left noise along the edges, which is made no-data. Very dark water "
            f"within {BORDER} pixels of an edge may go with it."
        )
    if layout.has_phase and safe.version < _TRUE_PHASE_VERSION:
        warnings.append(
            f"Processor version {safe.version:.2f} did not correct the phase between the channels. Powers, H and α "
            "hold, but the phase of C12 does not."
        )
    phase_error = 0.0
    if layout.has_phase and hints.phase is not None:
        phase_error = hints.phase if channels[0] == "VV" else -hints.phase  # C12 has the second channel's conjugate
        notes.append(stated_phase_note(hints.phase))
    if safe.empty_swaths:
        notes.append(f"The product has no bursts of {' and '.join(safe.empty_swaths)}, only their annotation.")
    if first.is_denoised:
        notes.append("The product's thermal noise was removed already.")
    title = f"Sentinel-1 {safe.kind}, {' '.join(names)}"
    acquired = Acquisition.read(str(first.epoch), safe.direction, safe.track)
    facts = Facts(
        title, first.satellite, "sigma0", tuple(notes), (*warnings, *noise_warnings), acquired, wavelength="C"
    )
    files = [str(file) for image in safe.files.values() for file in image.values()]
    source = SafeSource(grid, layout, tuple(swaths.values()), pieces, has_border_noise, phase_error)
    return Scene(layout, source, (str(folder / "manifest.safe"), *files), first.looks, facts, is_drawable=False)
