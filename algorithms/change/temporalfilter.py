from __future__ import annotations

from ... import methods
from ...methods.common.needs import Needs
from ..framework.common import INPUTS, SCALE, SERIES_EXTENT, WINDOW
from ..framework.declaration import Declaration, Help
from ..framework.destinations import RasterOutput
from ..framework.job import Job
from ..styles import matrices


def _run(job: Job) -> None:
    result = job.call(methods.temporalfilter)
    result.write(job.paths["OUTPUT"])
    job.style("OUTPUT", matrices.of_fullest_date(result.written.sample, result.series.layout))


TEMPORAL_FILTER = Declaration(
    "temporalfilter",
    "Temporal filter",
    Needs.POWER,
    Help(
        summary="Reduces the speckle of every date with the help of the others, and keeps the full resolution. Roads, "
        "small fields and the rim of a flood stay sharp. The more dates there are, the less speckle is left.",
        output="One GeoTIFF in linear power, date after date, each in its matrix's band order. The bands are named "
        "after their dates, and it opens as a series. Its style shows the first date that covers the ground.",
        method="Each date is divided by a temporal mean. That ratio is averaged over the window, but only over pixels "
        "whose 3 × 3 median ratio is alike, so that a change keeps its outline. Times the temporal mean, it gives the "
        "date's local mean σₖ. The result is σₖ times the mean of Iⱼ/σⱼ over all dates j. For matrices, the ratio is "
        "L⁻¹ C L⁻ᴴ with the Cholesky factor L of the temporal mean, so they stay positive semi-definite.",
        departures="The paper takes σₖ from a boxcar, which blurs what changed. Here, changes under about 6 dB are "
        "still blurred at their rims, and so are changes of phase alone. Negative powers, which noise removal can "
        "leave, count as zero.",
        reference="Quegan and Yu 2001, IEEE TGRS 39(11).",
    ),
    (
        INPUTS,
        WINDOW.but(label="Window"),
        SCALE,
        SERIES_EXTENT,
        RasterOutput("OUTPUT", "Filtered series", "One GeoTIFF of all dates, which opens as a series."),
    ),
    _run,
)
