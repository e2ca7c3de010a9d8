from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ... import methods
from ...methods.common.needs import Needs
from ...methods.segmentation.divisive import Segmentation
from ..framework.common import INPUT, WINDOW
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Choice, Number, Text
from .levels import LEVELS, NUMBERS, OUTPUT_HELP, OUTPUTS, THRESHOLDING, write_levels

_REFERENCE = (
    "Dabboor 2011, PhD dissertation, University of Calgary, section {}; "
    "Delon, Desolneux, Lisani and Petro 2007, IEEE TIP 16(1)."
)
_DEPARTURES = (
    "Dabboor abridges Delon's method to one test an interval and to merging pairs; here it runs in full. He "
    "also takes pixels as independent, and cuts only at dips. On a scene of many covers, which fill each "
    "other's dips, that leaves most pixels in one segment."
)
_DETAIL = Number("DETAIL", "Detail", optional=True)
_MIN_FRACTION = Number("MIN_FRACTION", "Least share of the pixels")


def _run(method: Callable[..., Segmentation], job: Job) -> None:
    write_levels(job, job.call(method, job.scene()))


DIVISIVE = Declaration(
    "divisive",
    "Divisive segmentation (quad-pol)",
    Needs.QUAD,
    Help(
        summary="Divides a scene into nested segments: by dominant mechanism, by second mechanism, and then by "
        "brightness. It finds the number of classes itself. It works best after three passes of the refined Lee "
        "filter.",
        method="Level 1 is the largest of the three amplitudes. At level 2 that mechanism stands alone where its "
        "share of their sum is at least C, the mean of that share over the three areas, and is otherwise paired with "
        "the second largest. Further levels threshold the histogram of the dominant amplitude in each chosen "
        f"segment, or of the volume amplitude where that has one mode.\n\n{THRESHOLDING}",
        output=f"{OUTPUT_HELP} Ids 1 to 3 are double bounce, volume and surface, and 4 to 12 their pairs.",
        departures=_DEPARTURES,
        reference=_REFERENCE.format("4.3"),
    ),
    (
        INPUT,
        WINDOW,
        Choice("DECOMPOSITION", "Decomposition", labels=("Pauli", "Freeman-Durden")),
        LEVELS,
        Choice("DIVIDE", "Segments to divide", labels=("By share of the pixels", "By spread", "By id")),
        _MIN_FRACTION,
        Number("MIN_SPREAD", "Least spread", advanced=True),
        Text("SEGMENT_IDS", "Segment ids", "By id: ids from an earlier run's legend, such as 8, 12.", advanced=True),
        _DETAIL,
        *OUTPUTS,
    ),
    partial(_run, methods.divisive),
    NUMBERS,
)

DIVISIVE_DUAL = Declaration(
    "divisivedual",
    "Divisive segmentation (dual-pol)",
    Needs.ANY,
    Help(
        summary="Divides a scene into nested segments by the histograms of two channels. It works on intensities "
        "without phase, such as Sentinel-1 GRD. Of quad-pol data it takes HH and VV, which tell water from forest "
        "less well than a cross-pol channel does.",
        method="Both amplitude histograms are thresholded, and each pair of intervals is a segment; where both have "
        "one mode, their ratio is tried. A segment is divided again if it holds more than the least share of the "
        "pixels, and its standard deviation in either channel is at least half its mother's, or over 1.5 "
        f"dB.\n\n{THRESHOLDING}",
        output=OUTPUT_HELP,
        departures=_DEPARTURES,
        reference=_REFERENCE.format("4.4"),
    ),
    (
        INPUT,
        WINDOW,
        Choice("CHANNELS", "Channels", labels=("The two channels", "Their sum and difference")),
        LEVELS,
        _MIN_FRACTION,
        _DETAIL,
        *OUTPUTS,
    ),
    partial(_run, methods.divisivedual),
    NUMBERS,
)
