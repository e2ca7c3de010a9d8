from __future__ import annotations

from dataclasses import replace
from functools import partial

from ...core.classifiers.zones import Zones
from ...core.steps import labelling
from ...rasters.sources import Processed
from ..framework.common import INPUT, REPORT, WINDOW, classes_output
from ..framework.declaration import Declaration, Help, Needs
from ..framework.job import Job
from ..framework.parameters import Choice, Number, Switch
from ..reports.page import Page
from ..reports.plane import draw_guides, empty_plane
from ..reports.sections import class_areas

CONVENTION = Choice(
    "CONVENTION",
    "Zone convention",
    "Cloude and Pottier cut low entropy at α = 42.5° and 47.5° and number from Z1 (high entropy, multiple scattering) "
    "to Z9 (low entropy, surface). PolSARpro and SNAP cut at 42° and 48° and number from 1 (low entropy, high α) to 9.",
    options=("Cloude-Pottier", "PolSARpro/SNAP"),
)

_BOUNDARIES = tuple(
    Number(name, label, "Empty takes the convention's value.", optional=True, advanced=True, minimum=0.0, maximum=top)
    for name, label, top in (
        ("ENTROPY_LOWER", "Lower entropy boundary (0.5)", 1.0),
        ("ENTROPY_UPPER", "Upper entropy boundary (0.9)", 1.0),
        ("ALPHA_LOW_LOWER", "Low entropy: lower α boundary (42.5°)", 90.0),
        ("ALPHA_LOW_UPPER", "Low entropy: upper α boundary (47.5°)", 90.0),
        ("ALPHA_MEDIUM_LOWER", "Medium entropy: lower α boundary (40°)", 90.0),
        ("ALPHA_MEDIUM_UPPER", "Medium entropy: upper α boundary (50°)", 90.0),
        ("ALPHA_HIGH_LOWER", "High entropy: lower α boundary (40°)", 90.0),
        ("ALPHA_HIGH_UPPER", "High entropy: upper α boundary (55°)", 90.0),
        ("ANISOTROPY_BOUNDARY", "Anisotropy boundary (0.5)", 1.0),
    )
)


def conventional_zones(job: Job) -> Zones:
    return Zones.of_polsarpro() if job["CONVENTION"] else Zones()


def _zones(job: Job) -> Zones:
    zones = conventional_zones(job)
    usual = [*zones.entropy, *(angle for pair in zones.alpha for angle in pair), zones.anisotropy]
    cuts = [default if job[b.name] is None else job[b.name] for b, default in zip(_BOUNDARIES, usual)]
    entropy, *alpha = zip(cuts[0:8:2], cuts[1:8:2])
    return replace(zones, entropy=entropy, alpha=tuple(alpha), anisotropy=cuts[8])


def _run(job: Job) -> None:
    scene, zones = job.averaged(), _zones(job)
    legend = zones.legend(split=job["ANISOTROPY"])
    step = labelling(partial(zones.classify, split=job["ANISOTROPY"]))
    counts = job.write_classes(Processed(scene.source, step), legend)

    def report(page: Page) -> None:
        class_areas(page, legend, counts, scene.grid)
        page.heading("Zones")
        chart = empty_plane()
        draw_guides(chart, zones)
        page.add(chart.svg())

    job.write_report(report)


ZONES = Declaration(
    "halphazones",
    "H/α zones",
    Needs.QUAD,
    Help(
        summary="Classifies each pixel by its zone in the H/α plane. It needs no training, and names the mechanism.",
        method="H is cut at 0.5 and 0.9. α is cut at 42.5° and 47.5° where H is low, at 40° and 50° where it is "
        "medium, and at 40° and 55° where it is high. A value on a boundary goes to the lower side.",
        output="A class map with the zone numbers 1 to 9. Split by anisotropy, 9 is added where A > 0.5.",
        reference="Cloude and Pottier 1997, IEEE TGRS 35(1).",
    ),
    (
        INPUT,
        WINDOW,
        CONVENTION,
        Switch("ANISOTROPY", "Split by anisotropy", "Splits each zone in two, at the anisotropy boundary."),
        *_BOUNDARIES,
        classes_output("H/α zones"),
        REPORT,
    ),
    _run,
)
