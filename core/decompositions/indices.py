"""Everyday indices. Each kind of data gets those that it can give."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ..kernels.jit import inline
from ..kernels.ops import DEGREES, Value, Values, atan2, log, maximum, minimum, sqrt
from ..matrices import CO_POL_PAIR, Layout
from ..polarimetry.basis import conversion
from ..polarimetry.channels import channel_names
from ..steps import Step, chain, per_pixel, stack
from .eigen import EQUAL, eigenvalues, normalised, probabilities
from .haalpha import dual_spectrum
from .model_free import barakat_degree
from .vegetation import compact_vegetation, quad_vegetation

_PI_E = math.pi * math.e


@inline
def _over(numerator: Value, denominator: Value, span: Value) -> Value:
    """A power of zero counts as a millionth of the span, so that ratios stay finite."""
    return numerator / maximum(denominator, EQUAL * span)


@inline
def _coherence(real: Value, imag: Value, first: Value, second: Value, span: Value) -> Values:
    return minimum(_over(sqrt(real * real + imag * imag), sqrt(first * second), span), 1.0), DEGREES * atan2(imag, real)


@inline
def _quad_powers(diagonal: Values) -> Values:
    hh, hv, vv = maximum(diagonal[0], 0.0), maximum(0.5 * diagonal[1], 0.0), maximum(diagonal[2], 0.0)
    span = diagonal[0] + diagonal[1] + diagonal[2]
    rvi = 8.0 * hv / (hh + vv + 2.0 * hv)
    rfdi = _over(hh - hv, hh + hv, span)
    return span, hh, hv, vv, _over(hh, vv, span), _over(hv, hh, span), _over(hv, vv, span), rvi, rfdi


@inline
def _quad(t: Values) -> Values:
    co = 0.5 * (t[0] + t[5])
    powers = _quad_powers((co + t[1], t[8], co - t[1]))
    unit = normalised(t)
    span = powers[0]
    (p1, p2, p3) = probabilities(eigenvalues(unit))
    shannon = log(_PI_E**3 * span * span * span * p1 * maximum(p2, EQUAL) * maximum(p3, EQUAL))
    coherence, phase = _coherence(0.5 * (t[0] - t[5]), -t[2], powers[1], powers[3], span)
    return powers + (coherence, phase, barakat_degree(unit), p3 / p1, shannon)  # noqa: RUF005 (numba cannot unpack)


@inline
def _pair_powers(diagonal: Values) -> Values:
    a = maximum(diagonal[0], 0.0)
    b = maximum(diagonal[1], 0.0)
    span = diagonal[0] + diagonal[1]
    return span, a, b, _over(a, b, span), _over(b, a, span), 4.0 * b / (a + b), (a - b) / (a + b)


@inline
def _pair(c: Values) -> Values:
    powers = _pair_powers((c[0], c[3]))
    (p1, _) = dual_spectrum(c)
    span = powers[0]
    m = 2.0 * p1 - 1.0
    coherence, phase = _coherence(c[1], c[2], powers[1], powers[2], span)
    shannon = log(_PI_E**2 * span * span * p1 * maximum(1.0 - p1, EQUAL))
    return powers + (coherence, phase, m, shannon, 1.0 - m * p1)  # noqa: RUF005 (numba cannot unpack)


def _picked(chosen: list[int], bands: np.ndarray) -> np.ndarray:
    return bands[chosen]


def indices(layout: Layout) -> tuple[Step, list[str]]:
    """For a canonical layout: the step, and its bands' names."""
    if layout.quad:
        names = ["span", "hh", "hv", "vv", "hh_vv_ratio", "hv_hh_ratio", "hv_vv_ratio", "rvi", "rfdi"]
        if not layout.has_phase:
            return per_pixel(_quad_powers), names
        names += ["copol_coherence", "copol_phase", "degree_of_polarisation", "pedestal_height", "shannon_entropy"]
        return stack(per_pixel(_quad), per_pixel(quad_vegetation)), [*names, "eigenvalue_rvi", "grvi"]
    a, b = (name.lower() for name in channel_names(layout))
    co_pol = layout.channels == CO_POL_PAIR
    cross_pol = not co_pol and not layout.compact
    # An empty name is an index that means nothing for these channels.
    names = ["span", a, b, f"{a}_{b}_ratio" * co_pol, f"{b}_{a}_ratio" * (not co_pol), "dual_rvi" * cross_pol]
    names.append("rfdi" * (cross_pol and a == "hh"))
    if layout.has_phase:
        names += [
            "copol_coherence" * co_pol,
            "copol_phase" * co_pol,
            "degree_of_polarisation",
            "shannon_entropy",
            "dprvi" * cross_pol,
        ]
    pick = Step(partial(_picked, [index for index, name in enumerate(names) if name]))
    step = chain(conversion(layout, layout.lexicographic), per_pixel(_pair if layout.has_phase else _pair_powers), pick)
    if layout.compact and layout.has_phase:
        step = stack(step, per_pixel(compact_vegetation))
        names = [*names, "cprvi"]
    return step, [name for name in names if name]
