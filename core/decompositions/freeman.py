"""Three-component scattering models. Each gives double-bounce, volume and surface power."""

from __future__ import annotations

from ..kernels.jit import inline
from ..kernels.ops import Value, Values, maximum, minimum, ratio, select
from ..steps import Step, per_pixel
from .orientation import deoriented
from .pauli import POWER_BANDS


@inline
def balanced(double: Value, volume: Value, surface: Value, total: Value) -> Values:
    """Non-negative powers that sum to `total`, also for a matrix that is not positive semi-definite."""
    double = maximum(double, 0.0)
    volume = maximum(volume, 0.0)
    surface = maximum(surface, 0.0)
    scale = ratio(total, double + volume + surface)
    return scale * double, scale * volume, scale * surface


@inline
def shared_out(surface: Value, double: Value, cross_power: Value, surface_leads: Value) -> Values:
    """What the volume leaves of T11 and T22, after the leading mechanism has taken |T12|² / itself."""
    moved = minimum(ratio(cross_power, select(surface_leads, surface, double)), select(surface_leads, double, surface))
    moved = select(surface_leads, moved, -moved)
    return surface + moved, double - moved


@inline
def freeman_powers(t: Values) -> Values:
    span = t[0] + t[5] + t[8]
    cross_pol = maximum(t[8], 0.0)
    # The volume is Pv diag(2, 1, 1) / 4. Re⟨HH VV*⟩ of the rest is positive where its T11 exceeds its T22.
    odd = t[0] - 2.0 * cross_pol
    even = t[5] - cross_pol
    all_volume = 0.5 * (odd + even) - abs(t[1]) <= 0.0  # the smaller co-pol power that is left
    surface, double = shared_out(odd, even, t[1] * t[1] + t[2] * t[2], odd >= even)
    volume = select(all_volume, span, 4.0 * cross_pol)
    return balanced(select(all_volume, 0.0, double), volume, select(all_volume, 0.0, surface), span)


@inline
def improved_freeman_powers(t: Values) -> Values:
    span = t[0] + t[5] + t[8]
    turned = deoriented(t)
    third = maximum(minimum(turned[0], turned[8]), 0.0)
    odd = turned[0] - third
    even = turned[5] + turned[8] - 2.0 * third
    cross_power = select(odd > 0.0, turned[1] * turned[1] + turned[2] * turned[2], 0.0)
    surface, double = shared_out(odd, even, cross_power, odd > even)
    return balanced(double, 3.0 * third, surface, span)


def freeman() -> Step:
    """The three-component decomposition (Freeman and Durden 1998).

    Returns
    -------
    Step
        Of T3, it gives three linear powers that add up to the span: double bounce, volume and surface.

    Examples
    --------
    >>> double_bounce, volume, surface = chain(boxcar(5), freeman()).apply(scene.read())
    """
    return per_pixel(freeman_powers).giving(POWER_BANDS)


def improved_freeman() -> Step:
    """The three-component decomposition after deorientation, with a fully random volume (An, Cui and Yang 2010).

    Returns
    -------
    Step
        Of T3, it gives three linear powers that add up to the span: double bounce, volume and surface.

    Examples
    --------
    >>> double_bounce, volume, surface = chain(boxcar(5), improved_freeman()).apply(scene.read())
    """
    return per_pixel(improved_freeman_powers).giving(POWER_BANDS)
