"""One raster with a band an element or channel: GeoTIFF, VRT, ENVI or netCDF, and our own matrix rasters."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...core.errors import NotPolarimetric, PolsarError
from ...core.matrices import BANDS
from ...core.polarimetry.scales import POWER
from ..files import band_names
from ..files.acquisition import Acquisition
from ..files.band_names import CHANNEL
from ..files.paths import as_path, on_disk
from ..files.text import number
from ..files.times import time_in
from ..images import metadata
from ..images.bands import Band, decode_together
from ..images.contents import Contents, name_of, read_contents, stem_of
from ..images.envi import Header
from ..images.layers import Layer
from ..scenes.scene import Facts
from .candidates import RASTER_SUFFIXES, Candidate, Hints, files_at, folder_entries, header_of
from .channels import from_rasters
from .product import Product
from .selection import Selection, select
from .stated import as_shown

NamedBands = Sequence[tuple[str, Band]]

LEFT_BESIDE = "Beside it, and not read, lies"
_USE_CONVERT = "To clip, multilook or change a scene, run Convert, multilook or clip on the scene itself."


def _is_scene(path: Path, ours_too: bool) -> bool:
    try:
        header = _envi_header(path)
        contents = None if header else read_contents(Layer(str(path)))
        named = header.named_bands(path) if header else contents.named if contents else []
    except PolsarError:
        return False
    items = contents.items if contents else {}
    if metadata.SHOWS in items or (metadata.ALGORITHM in items and not ours_too):
        return False
    return sum(bool(band_names.parse(name)) for name, _ in named) > 1


def find(folder: Path, *, ours_too: bool) -> list[Candidate]:
    rasters = [file for file in files_at(folder) if file.suffix.lower() in RASTER_SUFFIXES]
    return [
        Candidate(file, lambda f, hints: read(Layer(str(f)), hints)) for file in rasters if _is_scene(file, ours_too)
    ]


def _envi_header(path: Path | None) -> Header | None:
    file = header_of(path) if path and path.suffix.lower() not in (".tif", ".tiff", ".vrt") else None
    header = Header.read(file) if file else None
    return header if header and "samples" in header.fields else None


def names_by_position(path: object, bands: Sequence[Band], hints: Hints) -> list[str]:
    """Names unnamed bands for the kind that the user states. Complex matrix bands are the upper triangle."""
    is_complex = bands[0].is_complex
    if hints.matrix == "S2" and len(bands) in (2, 3):
        return list(hints.channels or ("HH", "HV")) if len(bands) == 2 else ["HH", "HV", "VV"]
    if hints.matrix == "intensities" and hints.channels:
        return list(hints.channels)
    if hints.matrix == "intensities":
        return list(BANDS["I3" if len(bands) == 3 else "I2"])
    if hints.matrix not in BANDS:
        raise PolsarError(f"'{hints.matrix}' is no kind for {path}. Use intensities, or one of {', '.join(BANDS)}.")
    return [
        n.removesuffix("_real") if is_complex else n for n in BANDS[hints.matrix] if "imag" not in n or not is_complex
    ]


def _by_position(path: object, named: NamedBands, hints: Hints) -> tuple[Selection, str]:
    """Selects bands by their position, and also gives the warning that says what was assumed."""
    bands = [band for _, band in named]
    names = names_by_position(path, bands, hints)
    is_complex = bands[0].is_complex
    stated_pair = hints.matrix == "intensities" and bool(hints.channels)
    too_many = len(bands) > len(names) and not stated_pair
    if (
        too_many
        or len(bands) < len(names)
        or is_complex != {"S2": True, "intensities": False}.get(hints.matrix, is_complex)
    ):
        cure = ", and state its pair of channels" * (hints.matrix == "intensities")
        raise PolsarError(
            f"{path} has {len(bands)} {'complex' if is_complex else 'real'} bands, which do not make {hints.matrix} "
            f"({', '.join(names)}). Choose the kind that the file holds{cure}."
        )
    extra = [name or f"band {index}" for index, (name, _) in enumerate(named, 1)][len(names) :]
    warning = f"The bands of {path} have no known names, and were taken in this order: {', '.join(names)}."
    if names == list(BANDS["I3"]):
        warning += " Those are |HH|², 2 |HV|² and |VV|². For two channels and another band, state the pair (CHANNELS)."
    if extra:
        warning += f" Left out: {', '.join(extra)}."
    return Selection(dict(zip(names, bands))), warning


def _not_polarimetric(path: object, count: int, items: Mapping[str, str]) -> NotPolarimetric:
    made_by = f", but a result of {items[metadata.ALGORITHM]}" if metadata.ALGORITHM in items else ""
    return NotPolarimetric(
        f"{path} is not a polarimetric matrix{made_by}: its {count} band(s) are not named like T11, C12_real or HH. "
        "Choose the scene itself; for unnamed bands, such as Merge and Clip with an alpha band leave, state the kind "
        "in Import a scene; for a file a channel, use Import channels."
    )


def _single_channel(path: object, selection: Selection, band: Band) -> Selection:
    (name,) = selection.bands or ("C11",)
    if re.fullmatch(f"{CHANNEL}|C11", name) or name[:2] == name[2:]:
        if not band.is_complex or name != "C11":
            return selection if selection.bands else Selection({name: band})
        raise NotPolarimetric(f"{path} is one complex band without a name. Give it to Import channels as its channel.")
    raise NotPolarimetric(f"{path} is not a polarimetric matrix, but only its element {name}. {_USE_CONVERT}")


def _acquisition(layer: Layer, items: Mapping[str, str], selection: Selection) -> Acquisition:
    """A stack's own time is that of one part at most, so a part that names no date gets none."""
    acquired = metadata.acquisition_in(items)
    if selection.is_one_of_several and not time_in(selection.part):
        acquired = replace(acquired, time="")
    return metadata.dates_in(items, layer).get(selection.part) or acquired.of_part(selection.part)


def _product(layer: Layer, named: NamedBands, contents: Contents, hints: Hints) -> Product:
    items = contents.items
    warnings = []
    kind = items.get(metadata.MATRIX, "")
    if not named or contents.has_palette or (metadata.ALGORITHM in items and not kind):
        raise _not_polarimetric(layer, len(named), items)
    is_by_date = hints.in_series and len(named) > 1 and all(time_in(n) and not band_names.parse(n) for n, _ in named)
    if is_by_date:
        of_file = band_names.parse(stem_of(layer.address))
        channel = of_file.name if of_file and re.fullmatch(CHANNEL, of_file.name) else "C11"
        named = [(f"{channel}_{name}", band) for name, band in named]
    selection = select(layer, named, hints.part)
    if len(named) == 1:
        selection = _single_channel(layer, selection, named[0][1])
    elif not selection.bands:
        hints = replace(hints, matrix=hints.matrix or ("intensities" if hints.channels and len(named) < 4 else ""))
        if not hints.matrix:
            raise _not_polarimetric(layer, len(named), items)
        selection, assumed = _by_position(layer, named, hints)
        warnings.append(assumed)
    converted = any(band.is_integer and band.coding.scale == 1 for band in contents.bands)
    if kind and (converted or (kind == "S2" and not named[0][1].is_complex)):
        raise PolsarError(
            f"{layer} was a matrix raster ({kind}), but its data type was changed, and its "
            f"{'fractions are' if converted else 'phase is'} lost. Make it again with the input layer's data type."
        )
    scales = {**dict.fromkeys(selection.bands if kind else (), POWER), **selection.scales}
    calibration = items.get(metadata.CALIBRATION, selection.quantity)
    facts = Facts("matrix raster" if kind else "raster", items.get(metadata.SENSOR, ""), calibration, selection.notes)
    facts = replace(facts, acquired=_acquisition(layer, items, selection))
    if hints.in_series and selection.is_one_of_several:
        decode_together(band for name, band in named if band_names.parse(name))
    return Product(
        layer.address,
        selection.bands,
        contents.grid,
        facts,
        channels=tuple(re.findall(CHANNEL, items.get(metadata.CHANNELS, ""))) if len(named) > 1 else (),
        looks=number(items[metadata.LOOKS], "the looks", layer) if metadata.LOOKS in items else None,
        masks=contents.masks,
        metadata_files=contents.files,
        size=1 if len(named) == 1 or is_by_date or kind == "I1" else 3 if kind in ("T3", "C3", "I3") else 0,
        scales=scales,
        is_one_of_several=selection.is_one_of_several,
    ).warning(*warnings)


def _read_envi(layer: Layer, path: Path, header: Header, hints: Hints) -> Product:
    """The pixels are read without GDAL, which takes a file that is cut short for zeros."""
    named = header.named_bands(path)
    contents = Contents([], (), header.grid(), {}, (str(header.path),), (), False, False)
    with suppress(PolsarError):
        seen = read_contents(Layer(layer.address))  # with the metadata and alpha band that GDAL keeps beside the file
        contents = replace(seen, grid=contents.grid)
        named = [named[band.index - 1] for band in seen.bands if band.index <= len(named)]
    if metadata.SHOWS in contents.items:
        raise _copy_of_display(layer)
    if len(named) == 1 and not band_names.parse(named[0][0]):
        named = [(path.stem, named[0][1])]
    return as_shown(_product(layer, named, contents, hints), layer)


def _copy_of_display(layer: Layer) -> PolsarError:
    return PolsarError(
        f"{layer} was made from the colour view of a scattering matrix, and has no phase. {_USE_CONVERT}"
    )


def _read_displayed(layer: Layer, path: Path | None, contents: Contents, hints: Hints) -> Product:
    """The matrix raster for which a display file stands. What GDAL makes of a display file keeps its metadata."""
    shown = contents.items[metadata.SHOWS]
    if path is None or path.name.lower() != metadata.display_name(shown).lower():
        raise _copy_of_display(layer)
    return as_shown(read(Layer(str(path.parent / shown)), hints), layer)


def _with_siblings_told(product: Product, path: Path) -> Product:
    """Warns where one channel's file was chosen, and those of the other channels lie beside it."""
    own = band_names.parse(path.stem)
    if own is None or not path.parent.is_dir() or not os.access(on_disk(str(path.parent)), os.R_OK):
        return product
    names = {
        file.name: band_names.parse(file.stem) for file in folder_entries(path.parent) if file.suffix == path.suffix
    }
    others = {file: n.name for file, n in names.items() if n and n != own and replace(n, name=own.name) == own}
    if not others:
        return product
    return product.warning(
        f"{path.name} holds {own.name} alone. {LEFT_BESIDE} {' and '.join(others.values())} ({', '.join(others)}). "
        "To use all channels, choose their folder in Import a scene, or the files in Import channels."
    )


def read(layer: Layer, hints: Hints) -> Product:
    path = as_path(layer.address)
    layer = replace(layer, address=str(path)) if path else layer
    header = _envi_header(path)
    if path and header:
        return _read_envi(layer, path, header, hints)
    contents = read_contents(layer)
    metadata.check_version(contents.items, layer)
    if metadata.SHOWS in contents.items:
        return _read_displayed(layer, path, contents, hints)
    if not contents.named and contents.subdatasets:
        known = [address for address in contents.subdatasets if band_names.parse(stem_of(address))]
        if known:
            return from_rasters(layer.address, known, hints)
        raise PolsarError(
            f"{layer} holds {', '.join(map(stem_of, contents.subdatasets[:12]))}, and none is named like T11 or VV. "
            "Add the ones that you want to QGIS, and choose those layers."
        )
    named = [(name_of(layer.address, contents, band.index), band) for band in contents.bands]
    product = _product(layer, named, contents, hints)
    return _with_siblings_told(product, path) if path and len(named) == 1 and not hints.in_series else product
