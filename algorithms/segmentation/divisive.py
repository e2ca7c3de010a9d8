from __future__ import annotations

import re

import numpy as np

from ...core.channels import AMPLITUDES, pair_powers
from ...core.classifiers.naming import MECHANISMS
from ...core.decompositions.freeman import freeman
from ...core.decompositions.pauli import pauli
from ...core.errors import PolsarError
from ...core.matrices import CO_POL_PAIR, Layout
from ...core.segmentation.tree import Criterion, Segment, divide_by_channels, divide_by_mechanism
from ...core.steps import chain
from ...rasters.sources import Processed
from ..framework.common import INPUT, WINDOW
from ..framework.declaration import Declaration, Help, Needs
from ..framework.job import Job
from ..framework.parameters import Choice, Number, Text
from .levels import LEVELS, NUMBERS, OUTPUT_HELP, OUTPUTS, THRESHOLDING, speckle_area, write_levels

_THESIS = (
    "Dabboor 2011, PhD thesis, University of Calgary, section {}; "
    "Delon, Desolneux, Lisani and Petro 2007, IEEE TIP 16(1)."
)
_DEPARTURES = (
    "The thesis abridges Delon's method to one test an interval and to merging pairs; here it runs in full. The "
    "thesis also takes pixels as independent."
)
_MIN_FRACTION = Number(
    "MIN_FRACTION",
    "Least share of the pixels",
    "Only segments with more than this fraction of the scene are divided.",
    0.03,
    minimum=0.0,
    maximum=1.0,
)


def _chosen_ids(job: Job) -> set[int]:
    if job["DIVIDE"] != 2:
        return set()
    if not re.fullmatch(r"[\s,;]*([0-9]{1,9}[\s,;]+)*[0-9]{1,9}[\s,;]*", job["SEGMENT_IDS"]):
        raise PolsarError(
            f"The segment ids are '{job['SEGMENT_IDS']}'. Give ids from an earlier run's legend, such as 8, 12."
        )
    return {int(word) for word in re.findall("[0-9]+", job["SEGMENT_IDS"])}


def _criterion(job: Job, ids: set[int]) -> Criterion:
    def divide(segment: Segment, share: float, amplitudes: np.ndarray, _: np.ndarray) -> bool:
        dominant = amplitudes[segment.mechanisms[0]].astype(np.float64)
        by_spread = dominant.std() > job["MIN_SPREAD"] * dominant.mean()
        return (share > job["MIN_FRACTION"], by_spread, segment.id in ids)[job["DIVIDE"]]

    return divide


def _quad(job: Job) -> None:
    ids, scene = _chosen_ids(job), job.averaged(incoherent=bool(job["DECOMPOSITION"]))
    amplitudes = Processed(scene.source, chain(freeman() if job["DECOMPOSITION"] else pauli(), AMPLITUDES))
    job.runner.expect(job["LEVELS"] + 5)
    blocks = job.runner.blocks(amplitudes)
    tree = divide_by_mechanism(blocks, job["LEVELS"], _criterion(job, ids), speckle_area(job, amplitudes))
    job.info(f"C = {tree.significance:.3f}")
    unused = sorted(ids - {segment.id for segment in tree.segments if segment.histograms})
    if unused:
        job.warn(
            "These ids are no segments with pixels from level 2 to the last but one, so they were not divided: "
            f"{', '.join(map(str, unused))}."
        )
    write_levels(job, blocks, amplitudes, tree, MECHANISMS)


def _dual(job: Job) -> None:
    scene = job.averaged(incoherent=False)
    powers, names = pair_powers(scene.layout, sum_and_difference=bool(job["CHANNELS"]))
    job.info(f"Segmenting the amplitudes of {names[0]} and {names[1]}")
    amplitudes = Processed(scene.source, chain(powers, AMPLITUDES))
    job.runner.expect(job["LEVELS"] + 7)
    blocks = job.runner.blocks(amplitudes)
    tree = divide_by_channels(blocks, job["LEVELS"], job["MIN_FRACTION"], speckle_area(job, amplitudes))
    if len(tree.segments) == 2:
        job.warn(
            "Both histograms have one mode, so the data supports only one segment. Filter more, or choose a larger "
            "window."
        )
    channels = CO_POL_PAIR if scene.layout.quad else scene.layout.channels
    # Sum and difference tell a mechanism only for HH and VV; plain HH and VV powers tell none.
    pair = (
        Layout("T2")
        if job["CHANNELS"] and channels == CO_POL_PAIR
        else Layout("I2", CO_POL_PAIR if job["CHANNELS"] else channels)
    )
    write_levels(job, blocks, amplitudes, tree, names, pair)


DIVISIVE = Declaration(
    "divisive",
    "Divisive segmentation (quad-pol)",
    Needs.QUAD,
    Help(
        summary="Divides a scene into nested segments: by dominant mechanism, by second mechanism, and then by "
        "brightness. It finds the number of classes itself. The thesis first runs the refined Lee filter three times.",
        method="Level 1 is the largest of the three amplitudes. At level 2 that mechanism stands alone where its "
        "share of their sum is at least C, the mean of that share over the three areas, and is otherwise paired with "
        "the second largest. Further levels threshold the histogram of the dominant amplitude in each chosen "
        f"segment.\n\n{THRESHOLDING}",
        output=f"{OUTPUT_HELP} Ids 1 to 3 are double bounce, volume and surface, and 4 to 12 their pairs.",
        departures=_DEPARTURES,
        reference=_THESIS.format("4.3"),
    ),
    (
        INPUT,
        WINDOW,
        Choice(
            "DECOMPOSITION", "Decomposition", "What gives the three amplitudes.", options=("Pauli", "Freeman-Durden")
        ),
        LEVELS,
        Choice(
            "DIVIDE",
            "Segments to divide",
            "Which segments are divided from level 3 on.",
            options=("By share of the pixels", "By spread", "By id"),
        ),
        _MIN_FRACTION.but(default=0.1),
        Number(
            "MIN_SPREAD",
            "Least spread",
            "By spread: the dominant amplitude's standard deviation over its mean must exceed this.",
            0.25,
            advanced=True,
            minimum=0.0,
            maximum=100.0,
        ),
        Text("SEGMENT_IDS", "Segment ids", "By id: ids from an earlier run's legend, such as 8, 12.", advanced=True),
        *OUTPUTS,
    ),
    _quad,
    NUMBERS,
)

DIVISIVE_DUAL = Declaration(
    "divisivedual",
    "Divisive segmentation (dual-pol)",
    Needs.ANY,
    Help(
        summary="Divides a scene into nested segments by the histograms of two channels. It works on intensities "
        "without phase, such as Sentinel-1 GRD. Of quad-pol data it takes HH and VV.",
        method="Both amplitude histograms are thresholded, and each pair of intervals is a segment. A segment is "
        "divided again if it holds more than the least share of the pixels, and its standard deviation in either "
        f"channel is at least half its mother's.\n\n{THRESHOLDING}",
        output=OUTPUT_HELP,
        departures=_DEPARTURES,
        reference=_THESIS.format("4.4"),
    ),
    (
        INPUT,
        WINDOW,
        Choice(
            "CHANNELS",
            "Channels",
            "The sum and difference need phase, and suit HH and VV.",
            options=("The two channels", "Their sum and difference"),
        ),
        LEVELS.but(default=4),
        _MIN_FRACTION,
        *OUTPUTS,
    ),
    _dual,
    NUMBERS,
)
