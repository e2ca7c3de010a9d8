import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.core.kernels import backend
from polsar_toolbox.core.kernels.signatures import examples_of, signature_of

ROOT = Path(__file__).resolve().parents[3]

PROGRAM = """
import numpy as np, sys
from polsar_toolbox.core import windows
from polsar_toolbox.core.kernels import backend
assert "numba" not in sys.modules and "qgis" not in sys.modules
print(windows.boxcar(3).apply(np.full((1, 4, 4), 2.0)).mean(), backend.describe())
"""


def run_with_numba(tmp_path, source):
    if not (tmp_path / "numba.py").exists():
        (tmp_path / "numba.py").write_text(source)
        (tmp_path / "polsar_toolbox").symlink_to(ROOT)
    environment = {
        **os.environ,
        "PYTHONPATH": str(tmp_path),
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
        "POLSAR_BACKEND": "numba",
    }
    return subprocess.run(
        [sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True, cwd=tmp_path
    )


def test_a_broken_numba_falls_back_to_numpy(tmp_path):
    output = run_with_numba(tmp_path, "raise SystemError('mismatch')").stdout
    assert output.startswith("2.0 NumPy, because numba does not work here (SystemError: mismatch)")
    assert not list((tmp_path / "cache").rglob("polsar-numba-crashed-*"))


def test_numba_cannot_crash_the_program_twice(tmp_path):
    source = "import os; os.kill(os.getpid(), 9)"
    assert run_with_numba(tmp_path, source).returncode == -9
    assert run_with_numba(tmp_path, source).stdout.startswith("2.0 NumPy, because numba crashed this program once")


def test_an_unknown_backend_is_refused(monkeypatch):
    monkeypatch.setenv("POLSAR_BACKEND", "cuda")
    with pytest.raises(PolsarError, match="numpy or numba"):
        backend.requested()


AUTOMATIC = """
import sys, time
import numpy as np
from polsar_toolbox.core.decompositions.freeman import freeman
from polsar_toolbox.core.kernels import background, jit
from polsar_toolbox.core.steps import chain
from polsar_toolbox.core.windows import boxcar

def run():
    with jit.recording(usage := jit.Usage()):
        powers = chain(boxcar(3), freeman()).apply(np.ones((9, 4, 4)) * np.isin(range(9), (0, 5, 8))[:, None, None])
    assert abs(powers.sum() - 48) < 1e-4 and not usage.compiling
    return usage.describe()

background._IDLE_SECONDS = 0.1
if "without python" in sys.argv:
    background._interpreter = lambda: None
if "another build" in sys.argv:  # as in conda-forge's QGIS
    sys.version += " built at another time"
if "which hangs" in sys.argv:
    background._PROGRAM, background._LONGEST_SECONDS = "import time; time.sleep(60)", 0.1
if "which does nothing" in sys.argv:
    background._PROGRAM = "import sys; sys.stdin.read()"
print(run(), "numba" in sys.modules)
deadline = time.monotonic() + 120
while "wait" in sys.argv and "background" in run() and time.monotonic() < deadline:
    time.sleep(0.2)
print(run())
"""


def automatic(tmp_path, *arguments):
    if not (tmp_path / "polsar_toolbox").exists():
        (tmp_path / "polsar_toolbox").symlink_to(ROOT)
    folders = {"NUMBA_CACHE_DIR": str(tmp_path / "numba_cache"), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    environment = {**os.environ, **folders, "PYTHONPATH": str(tmp_path), "POLSAR_BACKEND": ""}
    command = [sys.executable, "-c", AUTOMATIC, *arguments]
    return subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()


WAITING = "NumPy, while numba compiles in the background for later runs False"


def test_a_first_run_does_not_even_import_numba_and_the_compiling_outlives_it(tmp_path):
    assert automatic(tmp_path)[0] == WAITING
    deadline = time.monotonic() + 120
    while len(list(tmp_path.glob("numba_cache/*.compiled"))) < 2 and time.monotonic() < deadline:
        time.sleep(0.2)
    cache = {file: file.stat().st_mtime_ns for file in tmp_path.glob("numba_cache/*/*")}
    assert automatic(tmp_path, "another build")[0] == "numba True"
    assert len(cache) == 4 and {file: file.stat().st_mtime_ns for file in tmp_path.glob("numba_cache/*/*")} == cache


@pytest.mark.parametrize("how", ["in another process", "without python", "which hangs", "which does nothing"])
def test_a_running_program_changes_to_numba_once_it_is_compiled(tmp_path, how):
    assert automatic(tmp_path, "wait", how) == [WAITING, "numba"]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_cache_that_is_cut_short_is_repaired(tmp_path, suffix):
    automatic(tmp_path, "wait", "without python")
    files = list(tmp_path.glob(f"numba_cache/*/*.{suffix}"))
    for file in files:
        file.write_bytes(file.read_bytes()[:40])
    assert automatic(tmp_path)[0] == "numba True"
    repaired = [(file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    assert automatic(tmp_path)[0] == "numba True" and min(repaired)[0] > 40
    assert [(file.stat().st_size, file.stat().st_mtime_ns) for file in files] == repaired


def test_a_broken_numba_is_found_out_in_the_background(tmp_path):
    (tmp_path / "numba.py").write_text("raise SystemError('mismatch')")
    assert automatic(tmp_path, "wait")[1] == "NumPy, because numba does not work here (SystemError: mismatch)"


def test_examples_have_the_types_that_numba_sees():
    import numba

    image = np.ones((3, 4, 5), np.float32)
    arguments = (
        image,
        image.T,
        image[:, ::2],
        image[0, 0, ::2],
        np.broadcast_to(1.0, 1),
        (1.0, 2.0),
        (),
        3,
        np.uint16(1),
    )
    assert list(map(numba.typeof, examples_of(signature_of(arguments)))) == list(map(numba.typeof, arguments))
