"""Polarisation signatures: the power received at every polarisation (van Zyl, Zebker and Elachi 1987)."""

from __future__ import annotations

import numpy as np

ORIENTATIONS = np.linspace(-90.0, 90.0, 91)
ELLIPTICITIES = np.linspace(-45.0, 45.0, 91)

_PAULI = np.array([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]]) / 2**0.5


def _pure(*pauli_vector: complex) -> np.ndarray:
    return np.outer(pauli_vector, np.conj(pauli_vector))


CANONICAL = {
    "Trihedral or sphere": _pure(1, 0, 0),
    "Dihedral": _pure(0, 1, 0),
    "Dihedral at 45°": _pure(0, 0, 1),
    "Horizontal dipole": _pure(1, 1, 0),
    "Vertical dipole": _pure(1, -1, 0),
    "Left helix": _pure(0, 1, 1j),
    "Right helix": _pure(0, 1, -1j),
    "Cloud of dipoles": np.diag([2, 1, 1]),
}


def signatures(coherency: np.ndarray) -> np.ndarray:
    """Co- and cross-polarised power of a T3 matrix, as (2, ellipticities, orientations)."""
    chi, psi = np.meshgrid(np.radians(ELLIPTICITIES), np.radians(ORIENTATIONS), indexing="ij")
    along = np.cos(chi)
    across = 1j * np.sin(chi)
    sent = np.array([np.cos(psi) * along - np.sin(psi) * across, np.sin(psi) * along + np.cos(psi) * across])
    received = np.array([sent, [-sent[1].conj(), sent[0].conj()]])
    weights = np.einsum("raeo,kab,beo->rkeo", received, _PAULI, sent)
    return np.maximum(np.einsum("rkeo,kl,rleo->reo", weights, coherency, weights.conj()).real, 0)


def most_alike(coherency: np.ndarray) -> tuple[str, float]:
    """The canonical target at the least angle from a T3 matrix, and the cosine of that angle."""
    cosines = {
        name: float(np.vdot(target, coherency).real / np.linalg.norm(target) / np.linalg.norm(coherency))
        for name, target in CANONICAL.items()
    }
    return max(cosines.items(), key=lambda item: item[1])
