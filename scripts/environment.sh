# Sourced by the other scripts. Installs what this Debian or Ubuntu machine lacks, and sets ROOT and PYTHON.
set -euo pipefail

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
VENV=${POLSAR_VENV:-$ROOT/.venv}
PYTHON=$VENV/bin/python

need_packages() {
    local missing=() package
    for package in "$@"; do
        [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ! command -v apt-get >/dev/null; then
        echo "These scripts need Debian or Ubuntu. Elsewhere, install the plugin's ZIP as the README says." >&2
        exit 1
    fi
    echo "Installing ${missing[*]}" >&2
    local as_root=()
    ((EUID == 0)) || as_root=(sudo)
    # One unreachable third-party source must not stop the installation.
    "${as_root[@]}" apt-get update -qq >&2 || true
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

if [[ -n ${POLSAR_CONDA:-} ]]; then
    PREFIX=$POLSAR_CONDA # an active environment of conda-forge, which has QGIS
else
    PREFIX=/usr
    need_packages qgis qgis-providers python3-qgis python3-gdal python3-scipy python3-venv libopenblas0-pthread \
        fonts-dejavu-core git
fi

if ! cmp -s "$ROOT/requirements-dev.txt" "$VENV/installed.txt"; then
    echo "Setting up $VENV" >&2
    # The distribution's Python, since only it can import QGIS.
    "$PREFIX/bin/python3" -m venv --system-site-packages "$VENV"
    # The distribution's GDAL binding and SciPy were built against the distribution's NumPy.
    numpy=$("$PREFIX/bin/python3" -s -c 'import numpy; print(numpy.__version__)')
    "$PYTHON" -m pip install --quiet "numpy==$numpy" -r "$ROOT/requirements-dev.txt" >&2
    cp "$ROOT/requirements-dev.txt" "$VENV/installed.txt"
fi

# The checkout is the package, whatever its folder is called.
mkdir -p "$VENV/plugins"
ln -sfn "$ROOT" "$VENV/plugins/polsar_toolbox"
export PYTHONPATH=$VENV/plugins:$PREFIX/share/qgis/python:$PREFIX/share/qgis/python/plugins
export QT_QPA_PLATFORM=offscreen
