"""The Gaussian mixture, on a scene's powers or on the bands of any raster."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...core.classes.legend import Legend
from ...core.classifiers.mixture import MAX_FEATURES, Mixture, fit_mixture
from ...core.classifiers.naming import name_by_features, name_by_powers, name_centres, typical_matrices
from ...core.classifiers.wishart.clustering import Stopping, class_totals
from ...core.decompositions.freeman import improved_freeman
from ...core.decompositions.pauli import POWER_BANDS
from ...core.kernels.formula import flat
from ...core.matrices import span
from ...core.polarimetry.channels import AMPLITUDES, channel_names, channel_powers, floored_decibels
from ...core.steps import UNCHANGED, Step, chain, labelling, stack
from ...core.windows import boxcar
from ...rasters.inputs.items import Item
from ...rasters.inputs.values import plain_source
from ...rasters.readers.candidates import Hints
from ...rasters.running.probes import probe_images, valid_pixels
from ...rasters.scenes.scene import Scene
from ...rasters.scenes.sources import Processed, Source, probe_windows
from ..common.averaging import averaged
from ..common.extra_files import without_undeclared_fill
from ..common.images import BandsResult
from ..common.inputs import SceneLike, scene_or_bands
from ..common.keywords import Choice, Flag, OneOf, Quantity, declares
from ..common.masks import MaskLike, mask_on, scene_within, within
from ..common.needs import Needs
from ..common.results import PathLike
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import CLASSES, ITERATIONS, SEED, TOLERANCE, WINDOW
from .wishart import Clustering

FREEMAN, AMPLITUDE, BANDS = FEATURES = ("freeman", "amplitudes", "bands")

_FLOOR = 0.01  # of the span, added before decibels are taken


class MixtureMap(Clustering):
    model: Mixture
    bands: list[str]  # the names of the features

    @cached_property
    def probabilities(self) -> np.ndarray:
        """The posterior probability of each of the legend's classes, (classes, rows, columns); NaN is no-data."""
        with self._session:
            return self._collected(self._computed(labelling(self.model.posteriors)), slice(None), np.asarray)

    def write(self, path: Path, probabilities: Path | None = None) -> None:
        if not probabilities:
            return super().write(path)
        extra = self._session.band_writer(probabilities, self.grid, [f"class_{entry.value}" for entry in self.legend])
        self._write(path, self._computed(stack(self._step, labelling(self.model.posteriors))), extra)

    def save(self, path: PathLike, *, probabilities: PathLike | None = None) -> None:
        """Writes the map, and also the probabilities as a GeoTIFF with a band a class, if it is named."""
        self._save_all(path, {"probabilities": probabilities})


@dataclass(frozen=True)
class _Fitting:
    session: Session
    classes: int
    limit: Stopping
    seed: int
    decibels: bool
    least_gain: float

    def fit(self, features: Source) -> Mixture:
        self.session.runner.expect(self.limit.iterations + 5)
        return fit_mixture(self.session.runner.blocks(features), self.classes, self.limit, self.seed, self.least_gain)

    def mapped(self, features: Source, mixture: Mixture, legend: Legend, bands: list[str]) -> MixtureMap:
        result = MixtureMap(self.session, features, labelling(mixture.label), legend, None, self.classes)
        result.model = mixture
        result.bands = bands
        result.changes = mixture.changes
        return result


def _on_scene(fitting: _Fitting, scene: Scene, kind: str) -> MixtureMap:
    if kind == FREEMAN and not Needs.QUAD.met_by(scene.layout):
        fitting.session.warn(f"Freeman powers need {Needs.QUAD.value}, so the features are the channel amplitudes.")
        kind = AMPLITUDE
    if kind == FREEMAN:
        powers = improved_freeman()
        linear = UNCHANGED
        floor = _FLOOR
        bands = list(POWER_BANDS)
    else:
        powers = channel_powers(scene.layout)
        linear = AMPLITUDES
        floor = _FLOOR / 100
        bands = list(channel_names(scene.layout))
    step = chain(powers, floored_decibels(floor) if fitting.decibels else linear)
    features = Processed(scene.source, step)
    mixture = fitting.fit(features)
    # The classes are named after their mean matrices, which the features do not hold.
    matrices = fitting.session.runner.blocks(scene.source, once=True)
    sums = class_totals(matrices, chain(step, Step(mixture.label)), len(mixture.shares))
    used = np.flatnonzero(sums[:, -1])
    pixels = flat(valid_pixels(probe_images(fitting.session.runner, scene.source)))
    labels = chain(step, Step(mixture.label))(pixels).astype(np.intp).ravel() - 1
    typical = typical_matrices(pixels[:, labels >= 0], labels[labels >= 0], sums[:, :-1] / np.maximum(sums[:, -1:], 1))
    order = used[np.argsort(span(typical[used].T), kind="stable")]
    centres = sums[order, :-1] / sums[order, -1:]
    values = np.arange(len(order)) + 1
    counts = sums[order, -1]
    if kind == FREEMAN:  # by the powers that the report lists; a few bright pixels can sway a mean matrix
        means = mixture.centres[order]
        legend = name_by_powers(
            values, 10 ** (means / 10) if fitting.decibels else means, span(typical[order].T), counts
        )
    else:
        legend = name_centres(values, typical[order], counts, scene.layout)
    result = fitting.mapped(
        features, mixture.subset(order), legend, [band + " (dB)" * fitting.decibels for band in bands]
    )
    result.centres = centres
    return result


def _on_bands(fitting: _Fitting, raster: Scene | BandsResult | Item, window: int) -> MixtureMap:
    if isinstance(raster, Scene):
        source = raster.converted(raster.layout.incoherent).source
        bands = list(raster.layout.incoherent.bands)
    elif isinstance(raster, BandsResult):
        source = raster.source_for(fitting.session)
        bands = list(raster.bands)
    else:
        images = raster.product.images
        source = without_undeclared_fill(
            fitting.session, plain_source(raster.product, images, MAX_FEATURES), raster.name
        )
        bands = [name or f"band {number}" for number, (name, _) in enumerate(images, 1)]
    fitting.session.info(f"The features are the raster's own bands: {', '.join(bands)}")
    probes = (source.read(place) for place in probe_windows(source.grid, 64, 4))
    linear_powers = set(POWER_BANDS) <= set(bands) and not any((image < 0).any() for image in probes)
    scale = floored_decibels(_FLOOR) if fitting.decibels and linear_powers else UNCHANGED
    mask = mask_on(fitting.session, source.grid)
    features = within(mask, Processed(source, chain(boxcar(window), scale)), [np.nan] * len(bands))
    mixture = fitting.fit(features)
    mixture = mixture.subset(np.argsort(mixture.means.sum(axis=1), kind="stable"))
    return fitting.mapped(features, mixture, name_by_features(mixture.means, bands), bands)


@declares(
    OneOf(
        "features",
        "What is clustered: improved Freeman powers, the channels' amplitudes, or the raster's own bands. A raster "
        "that is no matrix always gives its own bands.",
        tuple(FEATURES),
    ),
    CLASSES.but(maximum=255),
    WINDOW,
    Flag("decibels", "Powers are nearer to Gaussian in decibels."),
    ITERATIONS,
    TOLERANCE,
    Quantity(
        "likelihood_tolerance",
        "EM also ends once the log-likelihood changes by less than this, in nats a pixel. 0 never stops early.",
        0.0,
        100.0,
    ),
    SEED,
)
def gmm(
    scene: SceneLike,
    *,
    features: Choice = FREEMAN,
    classes: int = 5,
    window: int = 5,
    decibels: bool = True,
    iterations: int = 10,
    tolerance: float = 0.0,
    likelihood_tolerance: float = 0.0,
    seed: int = 0,
    scale: Choice = "",
    mask: MaskLike = None,
    mask_values: str | Sequence[float] = "",
    invert_mask: bool = False,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> MixtureMap:
    """Finds classes as the components of a Gaussian mixture (Rouabah, Ouarzeddine and Azmedroub 2016).

    Parameters
    ----------
    scene : Scene or path
        A scene, or the path of any raster of up to 32 bands.

    Returns
    -------
    MixtureMap
        Its `model` is the mixture, `bands` names the features, and `probabilities` has the posteriors.

    Examples
    --------
    >>> methods.gmm(scene, features="amplitudes", classes=3).bands
    ['HH (dB)', 'HV (dB)', 'VV (dB)']
    """
    with session_for("gmm", locals()) as session:
        kind = str(features)
        fitting = _Fitting(
            session, classes, Stopping(iterations, tolerance), seed, bool(decibels), likelihood_tolerance
        )
        if isinstance(scene, BandsResult):
            return _on_bands(fitting, scene, window)
        # A single band is clustered as it is stored, unless its scale is stated.
        hints = Hints(is_plain=lambda *_: not scale, only_plain=kind == BANDS and not scale)
        found = scene_or_bands(session, scene, hints)
        if not isinstance(found, Scene) or kind == BANDS or found.layout.size == 1:
            return _on_bands(fitting, found, window)
        return _on_scene(fitting, scene_within(session, averaged(session, found, window)), kind)
