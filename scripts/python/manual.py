"""The manual's page on each algorithm, made from its declaration so that it agrees with the dialog."""

from __future__ import annotations

from pathlib import Path

from ...algorithms.catalogue import GROUPS
from ...algorithms.framework.declaration import Declaration
from ...algorithms.framework.parameters import Parameter
from . import help_pages

FOLDER = Path(__file__).resolve().parents[2] / "docs" / "algorithms"
_NOTICE = "<!-- Made by scripts/manual from the algorithms' declarations. Edit those. -->"


def _text(text: str) -> str:
    return text.replace("|", "\\|").replace("*", "\\*").replace("<", "\\<")


def _row(parameter: Parameter) -> str:
    return f"| `{parameter.name}` | {' | '.join(map(_text, help_pages.parameter_cells(parameter)))} |"


def _page(declaration: Declaration) -> str:
    takes = f" Takes {declaration.needs.value}." if declaration.needs else ""
    parts = [_NOTICE, f"# {declaration.title}", f"`polsar:{declaration.id}`.{takes}"]
    for title, paragraphs in declaration.help.sections:
        parts += [*([f"## {title}"] if title else []), *map(_text, paragraphs)]
    rows = ["| name | label | type | default | meaning |", "| --- | --- | --- | --- | --- |"]
    rows += map(_row, declaration.parameters)
    rows += (f"| `{name}` | {label} | numeric result | | |" for name, label in declaration.numbers)
    return "\n\n".join([*parts, "## Parameters", "\n".join(rows)]) + "\n"


def pages() -> dict[str, str]:
    index = [_NOTICE, "# Algorithms"]
    for (_, title), declarations in GROUPS.items():
        lines = (f"- [{d.title}]({d.id}.md) (`{d.id}`): {_text(d.help.summary)}" for d in declarations)
        index += [f"## {title}", "\n".join(lines)]
    each = {f"{d.id}.md": _page(d) for declarations in GROUPS.values() for d in declarations}
    return {"README.md": "\n\n".join(index) + "\n", **each}


if __name__ == "__main__":
    for folder, texts in ((FOLDER, pages()), (help_pages.FOLDER, help_pages.pages())):
        folder.mkdir(exist_ok=True)
        for name, text in texts.items():
            (folder / name).write_text(text, encoding="utf-8")
