"""What is known of the phase between H and V in each release, from ASF's list of NISAR's known issues."""

from __future__ import annotations

import re
from dataclasses import replace

from ...files.times import time_in
from ..product import Product

_PHASE_ERRORS = {"P05023": 59.0}  # degrees, at L-band, by composite release id
_VALIDATED = "P05036"  # from this release on, what was processed after that day needs no correction
_RECALIBRATED_ON = "2026-11-12"
_CHECK = (
    "Look for its polarimetric calibration among the known issues in ASF's NISAR guide, or check that HH and VV are "
    "in phase on calm water. Give any correction as Phase (PHASE) in Import a scene."
)


def release_in(name: str) -> str:
    """The composite release id in a granule's name, or ""."""
    found = re.search(r"(?i)NISAR_.*T\d{6}_([A-Z]\d{5})_", name)
    return found[1].upper() if found else ""


def with_phase_of(product: Product, release: str, band: str, processed: str = "") -> Product:
    """Gives a product its release, and that release's phase error. The `band` is LSAR or SSAR.

    Where the day that it was `processed` is not known, an acquisition after the recalibration tells as much.
    """
    is_recalibrated = (time_in(processed) or product.facts.acquired.time)[:10] > _RECALIBRATED_ON
    side = (
        f", processed {'after' if is_recalibrated else 'by'} {_RECALIBRATED_ON}" if processed or is_recalibrated else ""
    )
    product = replace(product, facts=replace(product.facts, release=release and f"NISAR {release}{side}"))
    if release[:1] == "P" and release >= _VALIDATED and band == "LSAR" and is_recalibrated:
        return replace(product, phase_notes=(f"NISAR's release {release} needs no correction of its phase.",))
    is_linear = all(name[0] in "HV" for name in product.bands)
    if release in _PHASE_ERRORS and band == "LSAR" and is_linear:
        degrees = _PHASE_ERRORS[release]
        note = (
            f"NISAR's release {release} has a phase error between H and V, so HV and VV were turned by {degrees:+g}°. "
            "If the file was corrected already, import it with Phase (PHASE) set to 0."
        )
        return replace(product, phase_error=degrees, phase_notes=(note,))
    known = ", ".join(f"{name} needs {degrees:g}°" for name, degrees in _PHASE_ERRORS.items())
    untouched = f"so the phase between H and V was not corrected (of the L-band releases, {known}). {_CHECK}"
    if not release:
        return replace(product, phase_notes=(f"The product does not name its release, {untouched}",))
    return replace(
        product, phase_warnings=(f"No correction is known for this product of release {release}, {untouched}",)
    )
