from __future__ import annotations

import numpy as np

from ...core.channels import AMPLITUDES, channel_names, channel_powers, floored_decibels
from ...core.classes.legend import Legend
from ...core.classifiers.clustering import class_totals
from ...core.classifiers.mixture import MAX_FEATURES, Mixture, fit_mixture
from ...core.classifiers.naming import name_by_features, name_centres
from ...core.decompositions.freeman import improved_freeman
from ...core.decompositions.pauli import POWER_BANDS
from ...core.errors import NotPolarimetric
from ...core.matrices import span
from ...core.steps import UNCHANGED, Step, chain, labelling
from ...core.windows import boxcar
from ...rasters import open_scene
from ...rasters.readers.features import open_features
from ...rasters.scene import Scene
from ...rasters.sources import Processed, Source, probe_windows
from ..framework.common import CLASSES, INPUT, REPORT, SEED, WINDOW, classes_output
from ..framework.declaration import Declaration, Help, Needs
from ..framework.job import Job
from ..framework.parameters import Choice, Switch
from ..reports.page import Page, figure, labelled
from ..reports.plane import class_centres
from ..reports.sections import class_areas, convergence
from .clusters import CLUSTER_NAMES, ITERATING, stopping

_FLOOR = 0.01


def _fit(job: Job, features: Source) -> Mixture:
    job.runner.expect(job["ITERATIONS"] + 5)
    return fit_mixture(job.runner.blocks(features), job["CLASSES"], stopping(job), job["SEED"])


def _write(
    job: Job, features: Source, mixture: Mixture, legend: Legend, bands: list[str], centres: np.ndarray | None = None
) -> None:
    counts = job.write_classes(Processed(job.runner.cached(features), labelling(mixture.label)), legend)
    if len(legend) < job["CLASSES"]:
        job.warn(f"The data supports only {len(legend)} of the {job['CLASSES']} classes; the empty ones were dropped.")

    def report(page: Page) -> None:
        class_areas(page, legend, counts, features.grid)
        page.heading("Mean features")
        rows = (
            (labelled(entry), *(figure(value, 3) for value in mean)) for entry, mean in zip(legend, mixture.centres)
        )
        page.table(("Class", *bands), rows)
        if centres is not None:
            class_centres(page, legend, centres)
        convergence(page, mixture.changes)

    job.write_report(report)


def _on_scene(job: Job, scene: Scene) -> None:
    if job["FEATURES"] == 0:
        job.require(
            Needs.QUAD, scene.layout, "The mixture of improved Freeman powers (choose channel amplitudes instead)"
        )
        powers, linear, bands = improved_freeman(), UNCHANGED, list(POWER_BANDS)
    else:
        powers, linear, bands = channel_powers(scene.layout), AMPLITUDES, list(channel_names(scene.layout))
    step = chain(
        powers, floored_decibels(_FLOOR if job["FEATURES"] == 0 else _FLOOR / 100) if job["DECIBELS"] else linear
    )
    features = Processed(scene.source, step)
    mixture = _fit(job, features)
    # The classes are named after their mean matrices, which the features do not hold.
    labeller = chain(step, Step(mixture.label))
    sums = class_totals(job.runner.blocks(scene.source, once=True), labeller, len(mixture.shares))
    used = np.flatnonzero(sums[:, -1])
    order = used[np.argsort(span(sums[used, :-1].T) / sums[used, -1], kind="stable")]
    centres = sums[order, :-1] / sums[order, -1:]
    legend = name_centres(np.arange(len(order)) + 1, centres, sums[order, -1], scene.layout)
    bands = [f"{band} (dB)" if job["DECIBELS"] else band for band in bands]
    _write(
        job,
        features,
        mixture.subset(order),
        legend,
        bands,
        centres if scene.layout.has_phase else None,
    )


def _on_bands(job: Job) -> None:
    source, contents = open_features(job["INPUT"], MAX_FEATURES)
    job.staging.protect(contents.files)
    bands = [name or f"band {band.index}" for name, band in contents.named]
    job.info(f"The features are the raster's own bands: {', '.join(bands)}")
    linear_powers = set(POWER_BANDS) <= set(bands) and not any(
        (source.read(window) < 0).any() for window in probe_windows(source.grid, 64, 4)
    )
    scale = floored_decibels(_FLOOR) if job["DECIBELS"] and linear_powers else UNCHANGED
    features = Processed(source, chain(boxcar(job["WINDOW"]), scale))
    mixture = _fit(job, features)
    mixture = mixture.subset(np.argsort(mixture.means.sum(axis=1), kind="stable"))
    _write(job, features, mixture, name_by_features(mixture.means, bands), bands)


def _run(job: Job) -> None:
    try:
        scene = None if job["FEATURES"] == 2 else open_scene(job["INPUT"])
    except NotPolarimetric:
        scene = None
    if scene and scene.layout.size > 1:
        _on_scene(job, job.averaged(job.scene(scene)))
    else:
        _on_bands(job)


GMM = Declaration(
    "gmm",
    "Gaussian mixture",
    Needs.ANY,
    Help(
        summary="Finds classes without training, as Gaussian components of scattering powers, of channel amplitudes, "
        "or of the bands of any raster.",
        method="p(x) = Σ πₖ N(x | μₖ, Σₖ) with full covariances is fitted by expectation-maximisation, and each pixel "
        "takes its most probable component. Six seeded starts run to convergence on 20,000 pixels, and the best is "
        "refined on all. A ten-thousandth of each feature's variance is added to every component, so that none "
        "collapses. Before decibels are taken, 1% of the span is added to each Freeman power, since many are exactly "
        "zero.\n\nThe Freeman powers need quad-pol data with phase. A raster that is no matrix is clustered on its "
        "own bands, up to 32; decibels then apply only to the linear powers of a decomposition.",
        output=f"A class map numbered from dark to bright. {CLUSTER_NAMES} On other rasters, names say which bands "
        "are high or low, and the first three bands give the colour.",
        departures="The paper starts once, at random, and stops when the log-likelihood changes by less than 0.01.",
        reference="Rouabah, Ouarzeddine and Azmedroub 2016, ISPRS Archives XLI-B7.",
    ),
    (
        INPUT.but(label="Scene or feature raster", help=INPUT.help + " Or any raster whose bands are features."),
        Choice(
            "FEATURES",
            "Features",
            "What is clustered. A raster that is no matrix always gives its own bands.",
            options=("Improved Freeman powers", "Channel amplitudes", "The raster's own bands"),
        ),
        CLASSES.but(default=5, maximum=255),
        WINDOW,
        Switch("DECIBELS", "Cluster in decibels", "Powers are nearer to Gaussian in decibels.", True),
        *ITERATING,
        SEED,
        classes_output("Gaussian mixture classes"),
        REPORT,
    ),
    _run,
)
