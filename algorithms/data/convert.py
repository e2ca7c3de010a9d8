from __future__ import annotations

from ... import methods
from ...methods.common.needs import Needs
from ..framework.common import EXTENT, INPUT, LOOKS_COLUMNS, LOOKS_ROWS, matrix_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Choice


def _run(job: Job) -> None:
    job.write_matrix(job.call(methods.convert, job.scene()))


CONVERT = Declaration(
    "convert",
    "Convert, multilook or clip",
    Needs.POWER,
    Help(
        summary="Changes the matrix, keeps a pair of channels, multilooks, or clips to an extent. "
        "No other algorithm needs a conversion first.",
        method="T = ⟨k kᴴ⟩ with k = [HH+VV, HH−VV, 2 HV]/√2, and C = ⟨k kᴴ⟩ with k = [HH, √2 HV, VV], where HV is "
        "(HV+VH)/2. A pair gives C2 with k = [first, second]; HH/VV can also be T2. Compact-pol transmits (H ∓ "
        "jV)/√2, right or left circular. Multilooking averages the "
        "valid pixels of each cell and drops incomplete cells at the bottom and right.",
        output="A matrix raster in linear power.",
        reference="Lee and Pottier 2009, Polarimetric Radar Imaging, chapter 3.",
    ),
    (
        INPUT,
        Choice("MATRIX", "Matrix", labels=("Coherency (T)", "Covariance (C)")),
        LOOKS_ROWS,
        LOOKS_COLUMNS,
        Choice("CHANNELS", "Channels", labels=("All", "HH/HV", "VV/VH", "HH/VV", "RH/RV (compact)", "LH/LV (compact)")),
        EXTENT,
        matrix_output("Converted scene"),
    ),
    _run,
)
