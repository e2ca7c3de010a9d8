from __future__ import annotations

from ... import methods
from ...methods.common.needs import Needs
from ..framework.common import INPUT, REPORT, WINDOW, classes_output
from ..framework.declaration import Declaration, Help
from ..framework.job import Job
from ..framework.parameters import Choice, Number, Switch
from ..reports.page import Page
from ..reports.plane import density_plane
from ..reports.sections import class_areas, largest_classes

CONVENTION = Choice("CONVENTION", "Zone convention", labels=("Cloude-Pottier", "PolSARpro/SNAP"))

_BOUNDARIES = tuple(
    Number(name, label, optional=True, advanced=True)
    for name, label in (
        ("ENTROPY_LOWER", "Lower entropy boundary (0.5)"),
        ("ENTROPY_UPPER", "Upper entropy boundary (0.9)"),
        ("ALPHA_LOW_LOWER", "Low entropy: lower α boundary (42.5°)"),
        ("ALPHA_LOW_UPPER", "Low entropy: upper α boundary (47.5°)"),
        ("ALPHA_MEDIUM_LOWER", "Medium entropy: lower α boundary (40°)"),
        ("ALPHA_MEDIUM_UPPER", "Medium entropy: upper α boundary (50°)"),
        ("ALPHA_HIGH_LOWER", "High entropy: lower α boundary (40°)"),
        ("ALPHA_HIGH_UPPER", "High entropy: upper α boundary (55°)"),
        ("ANISOTROPY_BOUNDARY", "Anisotropy boundary (0.5)"),
    )
)


def _run(job: Job) -> None:
    result = job.call(methods.halphazones, job.scene())
    job.runner.expect(1 + job.wants("REPORT"))
    job.write_map(result)

    def report(page: Page) -> None:
        largest_classes(page, result.legend, result.counts)
        class_areas(page, result.legend, result.counts, job.hectares())
        page.heading("The scene in the H/α plane")
        page.text("Darker cells hold more pixels, on a logarithmic scale.")
        counts = methods.halphaplane(job.scene(), window=job["WINDOW"], executor=job.session).array
        page.add(density_plane(counts, result.model, f"{counts.sum():,} pixels"))

    job.write_report(report)


ZONES = Declaration(
    "halphazones",
    "H/α zones",
    Needs.LINEAR,
    Help(
        summary="Classifies each pixel by its zone in the H/α plane. It needs no training, and names the mechanism.",
        method="H is cut at 0.5 and 0.9. α is cut at 42.5° and 47.5° where H is low, at 40° and 50° where it is "
        "medium, and at 40° and 55° where it is high. A value on a boundary goes to the lower side.\n\nDual-pol data "
        "has Ji and Wu's lines, in the convention's numbering. For HH/VV, H is cut at 0.64 and 0.90, and α at 34.0° "
        "and 46.7°, at 31.8° and 44.2°, and at 43.9°. For HH/HV they are 0.66 and 0.93; 32.4°; 38.1° and 48.4°; "
        "50.2°. For VV/VH they are 0.69 and 0.94; 26.1° and 49.1°; 37.8° and 53.0°; 53.8°. For those two pairs H and "
        "α are taken of k = [co, 2 cross], and so differ from the H/A/α decomposition's. Such a pair tells low from "
        "high entropy, but hardly one bounce from two.\n\nThermal noise has a high entropy, so calm water at the "
        "noise floor falls into the zones of vegetation. A warning says when the scene has such ground.",
        output="A class map with the zone numbers 1 to 9. Split by anisotropy, 9 is added where A > 0.5.",
        departures="Ji and Wu's two low-entropy lines for HH/HV cross, and are merged here.",
        reference="Cloude and Pottier 1997, IEEE TGRS 35(1); Ji and Wu 2015, Remote Sensing 7(6).",
    ),
    (
        INPUT,
        WINDOW,
        CONVENTION,
        Switch("ANISOTROPY", "Split by anisotropy"),
        *_BOUNDARIES,
        classes_output("H/α zones"),
        REPORT,
    ),
    _run,
)
