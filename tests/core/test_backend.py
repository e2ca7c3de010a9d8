import os
import subprocess
import sys

import pytest

from helpers import ROOT
from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.core.kernels import backend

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
        "POLSAR_BACKEND": "",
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
        backend.compiled()
