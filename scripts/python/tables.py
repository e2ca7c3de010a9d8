"""Markdown tables, printed and written between their markers in docs/."""

from __future__ import annotations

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
        start = f"<!-- table {name} -->\n"
        before, found, rest = page.read_text("utf-8").partition(start)
        if found:
            page.write_text(before + start + "".join(lines) + rest[rest.index("<!-- end -->") :], "utf-8")
