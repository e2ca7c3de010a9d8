"""The table of what was read, which every report carries."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...methods.data.describing import DateRead
from ...rasters.inputs.items import LeftOut
from ..styles.markup import Markup, element
from .images import as_png, coloured, png_address
from .page import percent, table

_HEADER = ("", "Given as", "Name", "Time", "Track", "Channels", "Stored as", "Calibration", "No-data")
_SIDE = 64  # of a picture on the page


def _picture(row: DateRead, low: float, high: float) -> Markup:
    grid = row.date.scene.grid
    width, height = (max(round(_SIDE * side / max(grid.whole[2:])), 8) for side in (grid.columns, grid.rows))
    levels = np.nan_to_num((row.picture - low) / (high - low or 1))
    png = as_png(coloured(levels, ("#000000", "#ffffff"), np.isfinite(row.picture)))
    source = png_address(png)
    return element("img", src=source, width=width, height=height, alt="", class_="thumbnail")


def input_tables(rows: Sequence[DateRead], left_out: Sequence[LeftOut]) -> list[Markup]:
    """All pictures share one stretch, so that a date with another gain stands out."""
    values = np.concatenate([np.zeros(0), *(row.picture[np.isfinite(row.picture)] for row in rows)])
    low, high = np.quantile(values, (0.01, 0.99)) + np.array([-1, 1]) if values.size else (0, 1)
    lines = [
        [_picture(row, low, high), *(cell or "–" for cell in row.cells()[:-1]), percent(row.no_data)] for row in rows
    ]
    caption = (
        f"The pictures show the total power from {low:.0f} to {high:.0f} dB, and no-data in pink. They and the shares "
        "come from a sample of rows."
    )
    parts = [table(_HEADER, lines), element("p", caption)] if rows else []
    return [*parts, table(("Left out", "Why"), list(dict.fromkeys(left_out)))] if left_out else parts
