"""Measures the manual's comparison tables, and writes each between its markers in docs/."""

from __future__ import annotations

import argparse

import change_table
import confidence_table
import contextual_table
import dates_table
import fall_off_table
import fields_table
import filter_table
import regression_table
import sentinel_table
import supervised_table
import temporal_table
import unsupervised_table
import water_table
from headless import FLEVOLAND, qgis_session
from tables import publish

TABLES = {
    "unsupervised": unsupervised_table.rows,
    "clusters": unsupervised_table.contextual_rows,
    "filters": filter_table.rows,
    "temporal": temporal_table.rows,
    "supervised": supervised_table.overall,
    "sentinel": sentinel_table.rows,
    "scenes": supervised_table.other_scenes,
    "contextual-ablation": contextual_table.ablation,
    "contextual-left-out": contextual_table.left_out,
    "classes": supervised_table.by_class,
    "confidence": confidence_table.rows,
    "fall-off": fall_off_table.rows,
    "fields": fields_table.rows,
    "water": water_table.rows,
    "water-parts": water_table.parts,
    "water-series": water_table.series,
    "water-laid": water_table.laid_in,
    "water-quad": water_table.quad_pol,
    "regression": regression_table.rows,
    "stands": regression_table.stands,
    "dates": dates_table.rows,
    "kappas": change_table.kappas,
    "change-ablation": change_table.ablation,
    "alarms": change_table.false_alarms,
    "timing": supervised_table.timing,
    "simulated": supervised_table.simulated,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/figures", description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(TABLES), help=f"any of {', '.join(TABLES)}")
    names = parser.parse_args().tables
    if set(names) - set(TABLES):
        parser.error(f"the tables are {', '.join(TABLES)}")
    if not FLEVOLAND.exists():
        parser.error(f"the Flevoland scene is not in {FLEVOLAND}; set POLSAR_TEST_DATA")
    with qgis_session() as folder:
        for name in names:
            publish(name, TABLES[name](folder))


if __name__ == "__main__":
    main()
