"""Times other tools on the benchmark scene, one run each, where they are installed."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

from osgeo import gdal

from polsar_toolbox.core.matrices import BANDS

LIMIT = 30  # seconds, after which a peer is stopped

_POLSARTOOLS = {
    "haalpha": "h_a_alpha_fp(sys.argv[1], win=5)",
    "freeman": "freeman_3c(sys.argv[1], win=5)",
    "boxcar": "filter_boxcar(sys.argv[1], win=7)",
    "refinedlee": "filter_refined_lee(sys.argv[1], win=7)",
}


def _timed(command: list[str], folder: Path, less: float = 0.0, limit: int = LIMIT) -> str:
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    start = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, env=environment, start_new_session=True, **quiet) as process:
        try:
            return "failed" if process.wait(limit + less) else f"{time.perf_counter() - start - less:.1f}"
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            return f"over {limit}"


def _split(scene: Path, folder: Path, names: tuple[str, ...]) -> Path:
    if not folder.exists():
        folder.mkdir(parents=True)
        for index, name in enumerate(names, 1):
            gdal.Translate(str(folder / f"{name}.tif"), str(scene), bandList=[index], creationOptions=["TILED=YES"])
    return folder


def polsartools(job: str, scene: Path) -> str:
    """POLSARTOOLS_PYTHON may name another Python that has it. Its import time is not counted."""
    command = [os.environ.get("POLSARTOOLS_PYTHON", sys.executable), "-c"]
    if job not in _POLSARTOOLS:
        return "–"
    importing = _timed([*command, "import polsartools"], scene.parent)
    if not importing[0].isdigit():
        return "not installed"
    folder = _split(scene, scene.parent / "peer" / "T3", BANDS["T3"])
    return _timed(
        [*command, f"import sys, polsartools; polsartools.{_POLSARTOOLS[job]}", str(folder)], folder, float(importing)
    )


def orfeo(job: str, scattering: Path) -> str:
    """Its H/A/α takes complex channels, so it gets the S2 scene of the same size."""
    program = shutil.which("otbcli_SARDecompositions")
    if job != "haalpha" or program is None:
        return "–" if job != "haalpha" else "not installed"
    folder = _split(scattering, scattering.parent / "peer" / "S2", BANDS["S2"])
    channels = ["-inhh", "HH.tif", "-inhv", "HV.tif", "-invv", "VV.tif"]
    return _timed([program, *channels, "-decomp", "haa", "-inco.kernelsize", "2", "-out", "out.tif"], folder)


def sarsen(safe: Path, dem: Path) -> str:
    """VV of the first swath, onto the DEM's grid, not flattened. SARSEN_PYTHON may name another Python that has it."""
    command = [os.environ.get("SARSEN_PYTHON", sys.executable), "-c"]
    importing = _timed([*command, "import sarsen"], dem.parent)
    if not importing[0].isdigit():
        return "not installed"
    work = "sarsen.terrain_correction(sarsen.Sentinel1SarProduct(sys.argv[1], 'IW1/VV'), sys.argv[2])"
    return _timed([*command, f"import sys, sarsen; {work}", str(safe), str(dem)], dem.parent, float(importing), 600)
