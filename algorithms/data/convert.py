from __future__ import annotations

from ...core.polarimetry.matrices import Layout
from ...methods.common.inputs import Needs
from ..framework.common import EXTENT, INPUT, LOOKS_COLUMNS, LOOKS_ROWS, matrix_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Choice
from .importing import reduced

_PAIRS = {
    "All": (),
    "HH/HV": ("HH", "HV"),
    "VV/VH": ("VV", "VH"),
    "HH/VV": ("HH", "VV"),
    "RH/RV (compact)": ("RH", "RV"),
    "LH/LV (compact)": ("LH", "LV"),
}


def _run(job: Job) -> None:
    scene = job.scene()
    pair = job["CHANNELS"]
    target = Layout("C2", pair) if pair and pair != scene.layout.channels else scene.layout.lexicographic
    if job["MATRIX"] == "T":
        target = target.canonical
        if target.kind[0] != "T":
            job.info(f"Only HH and VV with their phase have a coherency matrix, so the output is {target}.")
    job.write_matrix(reduced(job, scene.converted(target)))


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
        Choice("MATRIX", "Matrix", "The basis of the output.", options={"Coherency (T)": "T", "Covariance (C)": "C"}),
        LOOKS_ROWS,
        LOOKS_COLUMNS,
        Choice(
            "CHANNELS",
            "Channels",
            "A pair makes dual-pol or compact-pol data from quad-pol data.",
            options=_PAIRS,
        ),
        EXTENT,
        matrix_output("Converted scene"),
    ),
    _run,
)
