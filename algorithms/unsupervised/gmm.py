from __future__ import annotations

from ... import methods
from ...methods.common.needs import Needs
from ..framework.common import CLASSES, INPUT, REPORT, SEED, WINDOW, classes_output
from ..framework.declaration import Declaration, Help
from ..framework.destinations import RasterOutput
from ..framework.job import Job
from ..framework.parameters import Choice, Number, Switch
from ..reports.page import Page, figure, labelled
from ..styles import rasters
from .clusters import CLUSTER_NAMES, ITERATING, write_clusters


def _run(job: Job) -> None:
    result = job.call(methods.gmm, job["INPUT"])

    def mean_features(page: Page) -> None:
        page.heading("Mean features")
        means = zip(result.legend, result.model.centres)
        page.table(
            ("Class", *result.bands), ((labelled(entry), *(figure(v, 3) for v in mean)) for entry, mean in means)
        )

    write_clusters(job, result, mean_features, probabilities=job.paths.get("PROBABILITIES"))
    job.style("PROBABILITIES", rasters.ramp(0.0, 1.0))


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
        "zero.\n\nThe Freeman powers need quad-pol data with phase; other data gets its channel amplitudes. A raster "
        "that is no matrix is clustered on its own bands, up to 32; decibels then apply only to the linear powers of "
        "a decomposition.",
        output=f"A class map numbered from dark to bright. {CLUSTER_NAMES} With Freeman features, the class's largest "
        "mean feature names it, with the second if that has half as much. On other rasters, names say which bands are "
        "high or low, and the first three bands give the colour.",
        departures="The paper starts once, at random, and stops when the log-likelihood changes by less than 0.01; "
        "here that tolerance is per pixel, and off by default.",
        reference="Rouabah, Ouarzeddine and Azmedroub 2016, ISPRS Archives XLI-B7.",
    ),
    (
        INPUT.but(label="Scene or feature raster", help=INPUT.help + " Or any raster whose bands are features."),
        Choice(
            "FEATURES", "Features", labels=("Improved Freeman powers", "Channel amplitudes", "The raster's own bands")
        ),
        CLASSES,
        WINDOW,
        Switch("DECIBELS", "Cluster in decibels"),
        *ITERATING,
        Number(
            "LIKELIHOOD_TOLERANCE", "Stop below this gain in log-likelihood", optional=True, advanced=True, decimals=6
        ),
        SEED,
        classes_output("Gaussian mixture classes"),
        RasterOutput(
            "PROBABILITIES",
            "Class probabilities",
            "A band a class, with its posterior probability from 0 to 1.",
            False,
            optional=True,
        ),
        REPORT,
    ),
    _run,
)
