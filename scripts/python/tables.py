"""Markdown tables, printed and written between their markers in docs/."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from headless import ROOT

Rows = Iterable[Sequence[object]]


def publish(name: str, rows: Rows, *, write: bool = True) -> None:
    lines: list[str] = []
    for row in rows:
        for cells in [row] if lines else [row, ["---"] * len(row)]:
            lines.append(f"| {' | '.join(map(str, cells))} |\n")
            print(lines[-1], end="", flush=True)
    print()
    for page in (ROOT / "docs").glob("*.md") if write else ():
        parts = re.split(f"(?s)(?<=<!-- table {name} -->\n).*?(?=<!-- end -->)", page.read_text("utf-8"))
        page.write_text("".join(lines).join(parts), "utf-8")
