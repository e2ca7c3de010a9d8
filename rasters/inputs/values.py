"""Decides what the values of a product mean: their scale and their fills."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.errors import PolsarError
from ...core.polarimetry.scales import AMPLITUDE, DECIBELS, POWER, ZERO_IS_FILL_BELOW
from ...core.steps import Step
from ...core.tiles import Window
from ..files import names
from ..files.acquisition import Acquisition
from ..images.bands import ARRAY, Band, DerivedBand, RealPart, WeightedSum, keeping_zeros
from ..images.layers import Layer
from ..readers.candidates import Found, Hints
from ..readers.product import CUBE, MATRIX_RASTER, Image, Product
from ..scenes.scene import Scene
from ..scenes.sources import Masked, Matrices, Processed, Source, Stack, WithoutMargins
from .assembly import assemble, check_sizes
from .phase import with_corrected_bands, with_corrected_matrix, with_stated_phase
from .plausibility import check_values, with_channel_order
from .sample import Sample
from .stated import with_stated_channels, without_statements

# Noise removal leaves negative powers too, but tiny ones. Decibels of a town may be positive in half of the pixels.
_MOSTLY_NEGATIVE = 0.3
_FACTORS = np.array([10, 100, 1000])  # by which decibels are multiplied to store them as whole numbers
_USUAL_DB = -13.0  # the factor is taken that brings the median nearest to this
# Medians beyond these are no backscatter in decibels. Uncalibrated data may lie far out, but not in whole numbers.
_LOWEST_WHOLE_DB, _FARTHEST_DB = -60, 150
_LARGEST_FRACTIONAL = 2**23  # from here on, every float32 is a whole number
_NOTABLE_SHARE = 0.01  # of a sample
_FLOOR_DB, _CROSS_POL_FLOOR_DB = -35, -45  # far below any satellite's noise
_DARKEST_CALIBRATED_DB = -25  # of a scene's brightest tenth


def states_scale(found: Found) -> bool:
    if isinstance(found, Scene):
        return True
    return set(found.powers) <= set(found.scales) or bool(names.words_of(names.stem_of(found.path)).scale)


def _without_empty_channels(product: Product, sample: Sample) -> Product:
    """Catalogues give all four channels, of which the satellite took two."""
    kept = {name: band for name, band in product.bands.items() if sample.data_in(name).size}
    if len(product.bands) < 3 or not kept or len({name[0] for name in kept}) > 1 or len(next(iter(kept))) != 2:
        return product
    empty = ", ".join(name for name in product.bands if name not in kept)
    return replace(product, bands=kept).noting(f"These channels are empty, and were left out: {empty}.")


def _scale_of(product: Product, sample: Sample) -> tuple[dict[str, str], str]:
    """The scale of each power, and a warning where that was not stated."""
    of_bands = {name: sample.data_in(name) for name in product.powers}
    values = np.concatenate(list(of_bands.values()))
    named = names.words_of(names.stem_of(product.path)).scale
    stated = {name: scale for name, scale in product.scales.items() if name in of_bands}
    negative = (
        np.mean(values < 0) if values.size and np.median(values[values < 0] if values.min() < 0 else 0) < -1 else 0
    )
    if negative > _MOSTLY_NEGATIVE or (negative and named == DECIBELS):
        is_linear = {name: own.size and own.min() >= 0 and np.median(own) < 1 for name, own in of_bands.items()}
        warning = (
            "The values are mostly negative, so they were taken as decibels. Set Scale (SCALE) to say what they are."
        )
        is_said = named == DECIBELS or DECIBELS in stated.values()
        return {name: POWER if is_linear[name] else DECIBELS for name in of_bands}, "" if is_said else warning
    is_whole = values.size and not (values % 1).any() and values.max() < _LARGEST_FRACTIONAL
    if (
        len(stated) == len(of_bands)
        or named in (POWER, AMPLITUDE)
        or not is_whole
        or len(of_bands) < len(product.bands)
    ):
        return {**dict.fromkeys(of_bands, AMPLITUDE if named == AMPLITUDE else POWER), **stated}, ""
    is_backscatter = product.facts.format == CUBE or product.facts.calibration in names.CALIBRATIONS
    if is_backscatter and 1 < values.max() < 2**16 and values.min() >= 0:
        return dict.fromkeys(of_bands, AMPLITUDE), (
            "The values are unsigned whole numbers, so they were taken as amplitudes. They are uncalibrated: changes "
            "and classes are right, but powers are off by a constant. If they are no amplitudes, set Scale (SCALE)."
        )
    return dict.fromkeys(of_bands, POWER), (
        f"{product.path} holds whole numbers, and does not say what they are. They were taken as linear power, but "
        "such numbers are usually amplitudes: if so, run this with Scale (SCALE) set to amplitude."
    )


def _without_decibel_factor(product: Product, sample: Sample) -> tuple[Product, Sample]:
    """Divides decibels that were multiplied by 10, 100 or 1000, and refuses values that cannot be decibels."""
    in_decibels = [name for name, scale in product.scales.items() if scale == DECIBELS]
    values = np.concatenate([np.zeros(0), *map(sample.data_in, in_decibels)])
    median = float(np.median(values)) if values.size else 0.0
    if median > _FARTHEST_DB:
        raise PolsarError(
            f"{product.path} was to be read as decibels, but its median is {median:g}. If those are amplitudes, set "
            "Scale (SCALE) to amplitude. If they are decibels with a factor or an offset, undo that first."
        )
    if median >= (-_FARTHEST_DB if (values % 1).any() else _LOWEST_WHOLE_DB):
        return product, sample
    factor = int(_FACTORS[abs(np.log(median / _FACTORS / _USUAL_DB)).argmin()])
    bands = {name: WeightedSum.of((1 / factor, product.bands[name])) for name in in_decibels}
    product = replace(product, bands={**product.bands, **bands}).warning(
        f"The median of {product.path} is {median:g}, so its values were taken as decibels times {factor}, and divided "
        f"by {factor}. If the factor is another, divide by it in the raster calculator first."
    )
    return product, replace(sample, values={**sample.values, **{n: sample.values[n] / factor for n in in_decibels}})


def _with_scale(product: Product, sample: Sample, hints: Hints) -> tuple[Product, Sample]:
    is_given = hints.scale and (hints.scale_overrides or not states_scale(product))
    if not product.powers:
        unused = "The channels are complex, so Scale (SCALE) does not apply, and was not used."
        return replace(product.warning(unused) if is_given else product, scales={}), sample
    scales, warning = (dict.fromkeys(product.powers, hints.scale), "") if is_given else _scale_of(product, sample)
    is_uncalibrated = warning and AMPLITUDE in scales.values()
    calibration = "" if is_uncalibrated else product.facts.calibration
    facts = replace(product.facts, scale=", ".join(dict.fromkeys(scales.values())), calibration=calibration)
    product = replace(product, scales=scales, facts=facts).warning(*filter(None, [warning]))
    product = product.noting(
        *(f"Values in {each} were converted to power." for each in sorted({*scales.values()} - {POWER}))
    )
    if set(scales.values()) == {DECIBELS} and len(scales) > 1:
        values = np.array([sample.values[name] for name in scales])
        if filled := [
            name for name, own in zip(scales, values) if ((own == 0) & (values.min(axis=0) < ZERO_IS_FILL_BELOW)).any()
        ]:
            product = product.warning(
                f"{' and '.join(filled)} of {product.path} is exactly 0 dB on dark ground, as if its lowest values had "
                "been masked and filled with 0. Those pixels were taken to have no power in that channel."
            )
    return _without_decibel_factor(product, sample)


class _Lifted(DerivedBand):
    """A band whose zeros are half a step."""

    is_complex = False

    def read(self, window: Window, out: np.ndarray) -> None:
        self.band.read(window, out)
        out[out == 0] = 0.5


def _with_dark_zeros(product: Product, sample: Sample) -> Product:
    """Scaling to bytes clips calm water to zero, and a flood must not vanish as no-data."""

    def may_be_clipped(band: Band) -> bool:
        coding = getattr(band, "coding", None)
        is_byte = str(getattr(band, "dtype", ""))[-5:].lstrip("<>") in ("uint8", "u1")
        return bool(is_byte and coding and coding.no_data is None and not coding.offset)

    clipped = {name: _Lifted(product.bands[name]) for name in product.powers if may_be_clipped(product.bands[name])}
    said = (
        f"{product.path} has 8 bits and no no-data value, so its zeros count as very dark ground, unless they form a "
        "margin. If all are fill, set 0 as the layer's no-data value."
    )
    product = replace(product, bands={**product.bands, **clipped})
    return product.warning(said) if clipped and sample.zeros >= _NOTABLE_SHARE else product


def _without_margins(product: Product, sample: Sample, source: Source) -> tuple[Product, Source]:
    """Only calibrated data of a satellite has a known floor. An aircraft's long waves see water far below it."""
    first = sample.planes(product)[1][0]
    decibels = _CROSS_POL_FLOOR_DB if set(product.bands) <= {"HV", "VH"} else _FLOOR_DB
    is_calibrated = first.size and np.quantile(first, 0.9) > 10 ** (_DARKEST_CALIBRATED_DB / 10)
    floor = 10 ** (decibels / 10) if is_calibrated and product.facts.wavelength not in ("L", "P") else 0.0
    cleaned = WithoutMargins(source, floor, sample.repeats > 0)
    kind = f"of one constant, or below {decibels} dB," if floor else "of one constant"
    is_likely = sample.repeats > 5 * _NOTABLE_SHARE or (first.size and np.mean(first < floor) > _NOTABLE_SHARE)
    for window in sample.windows if is_likely else ():
        if np.isnan(cleaned.read(window)).sum() > np.isnan(source.read(window)).sum():
            return product.warning(f"{product.path} has a margin {kind} which was taken as no-data."), cleaned
    return product.noting(f"Any margin {kind} is taken as no-data."), cleaned


def scene_of(found: Found, layer: Layer, hints: Hints, acquired: Acquisition) -> Scene:
    """Makes the scene of what a reader found, with what the user stated."""
    facts = replace(found.facts, acquired=acquired)
    if isinstance(found, Scene):
        return without_statements(replace(found, facts=facts), layer, hints)
    product = with_stated_channels(replace(found, facts=facts), hints.channels)
    check_sizes(product)
    powers = product.powers  # they are real, and in the other bands a zero is valid
    bands = {
        n: keeping_zeros(b) if n not in powers else RealPart(b) if b.is_complex else b for n, b in product.bands.items()
    }
    product = replace(product, bands=bands)
    is_detected = len(powers) == len(bands)
    is_loose = bool(product.images) and is_detected and product.facts.format != MATRIX_RASTER
    sample = Sample.of(product, search=is_loose) if powers or len(bands) == 2 else Sample({})
    if is_loose:
        product = _with_dark_zeros(_without_empty_channels(product, sample), sample)
        product = replace(product, facts=replace(product.facts, is_empty=not sample.size))
    product, sample = _with_scale(product, sample, hints)
    product, sample = with_channel_order(product, sample)
    product = with_corrected_bands(with_stated_phase(product, hints.phase))
    layout, source = assemble(product)
    product, source = with_corrected_matrix(product.warning(*check_values(product, layout, sample)), layout, source)
    source = Matrices(Masked(source, product.masks))
    if is_loose and sample.has_speckle:
        product, source = _without_margins(product, sample, source)
    looks = 1.0 if not powers and len(next(iter(bands))) == 2 else product.looks
    return Scene(
        layout, source, () if product.path == ARRAY else product.files, looks, product.facts, axes=product.axes
    )


def _all_or_none(planes: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(planes).all(axis=0), planes, np.float32(np.nan))


def _without_zeros(planes: np.ndarray) -> np.ndarray:
    return np.where(planes.any(axis=0), planes, np.float32(np.nan))


def plain_source(product: Product, images: Sequence[Image], most: int) -> Source:
    """Plain bands, such as a DEM. A pixel is no-data where any band is; for a no-data value of 0, where all are."""
    bands = tuple(band for _, band in images)
    if not 1 <= len(bands) <= most or any(band.is_complex for band in bands):
        raise PolsarError(
            f"{product.path} has {len(bands)} bands, or complex ones. Choose a raster with 1 to {most} real bands."
        )
    source: Source = Stack(product.grid, bands)
    kept = tuple(map(keeping_zeros, bands))
    if all(getattr(one, "coding", None) != getattr(other, "coding", None) for one, other in zip(bands, kept)):
        source = Processed(Stack(product.grid, kept), Step(_without_zeros))
    return Processed(Masked(source, product.masks), Step(_all_or_none))
