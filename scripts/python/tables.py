"""Markdown tables, printed and written between their markers in docs/."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from types import ModuleType
from unittest import mock

from headless import ROOT

from polsar_toolbox.rasters.running.recent import forget_results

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


@contextmanager
def with_constants(module: ModuleType, changes: Mapping[str, object]) -> Iterator[None]:
    """Gives a method's constants other values for a while, as an ablation does."""
    with ExitStack() as patches:
        for name, value in changes.items():
            patches.enter_context(mock.patch.object(module, name, value))
        forget_results()
        yield
    forget_results()
