"""The pages that the dialogs' Help buttons open. They are HTML, since a browser shows Markdown as plain text."""

from __future__ import annotations

from xml.etree import ElementTree

from ...algorithms.catalogue import GROUPS
from ...algorithms.framework.declaration import Declaration
from ...algorithms.framework.destinations import Destination
from ...algorithms.framework.parameters import Parameter
from ...algorithms.framework.resources import PLUGIN_FOLDER
from ...algorithms.styles.markup import Markup, element

FOLDER = PLUGIN_FOLDER / "help"
_STYLE = """\
body { font: 16px/1.5 system-ui, sans-serif; max-width: 56em; margin: 2em auto; padding: 0 1em }
:root { color-scheme: light dark }
h2 { font-size: 1.2em; margin-top: 1.6em; border-bottom: 1px solid #8886 }
table { border-collapse: collapse; font-size: .92em }
th, td { padding: .3em .6em; text-align: left; vertical-align: top; border-bottom: 1px solid #8884 }
"""


def parameter_cells(parameter: Parameter) -> tuple[str, ...]:
    """Its label, type, default and meaning."""
    default = "" if parameter.default is None or isinstance(parameter, Destination) else str(parameter.default)
    return parameter.label, parameter.expected + ", optional" * parameter.optional, default, parameter.help


def _page(title: str, *parts: Markup) -> str:
    head = Markup('<meta charset="utf-8"><link rel="stylesheet" href="style.css">') + element("title", title)
    home = element("p", element("a", "PolSAR Toolbox", href="index.html"))
    body = "\n".join([home, element("h1", title), *parts])
    page = element("html", element("head", Markup(head)), element("body", Markup(body)), lang="en")
    return f"<!DOCTYPE html>\n<!-- Made by scripts/manual. -->\n{page}\n"


def _algorithm(declaration: Declaration) -> str:
    takes = f" takes {declaration.needs.value}." if declaration.needs else ""
    parts = []
    for title, paragraphs in declaration.help.sections:
        parts += [*[element("h2", title)] * bool(title), *(element("p", text) for text in paragraphs)]
    rows = [(each.name, *parameter_cells(each)) for each in declaration.parameters]
    rows += [(name, label, "numeric result", "", "") for name, label in declaration.numbers]
    lines = [element("tr", *(element("th", text) for text in ("Name", "Label", "Type", "Default", "Meaning")))]
    lines += [element("tr", *(element("td", cell) for cell in row)) for row in rows]
    call = element("p", element("code", f"polsar:{declaration.id}"), takes)
    return _page(
        declaration.title, *parts, element("h2", "Parameters"), call, element("table", Markup("\n".join(lines)))
    )


def _workflows() -> str:
    parts = [element("p", "To adapt one, open its file from the plugin's workflows folder in the model designer.")]
    for file in sorted((PLUGIN_FOLDER / "workflows").glob("*.model3")):
        options = {each.get("name"): each.get("value") for each in ElementTree.parse(file).iter("Option")}  # noqa: S314
        parts += [element("h2", options["model_name"]), element("p", options["ALG_DESC"])]
    return _page("Ready workflows", *parts)


def pages() -> dict[str, str]:
    index = []
    for (_, title), declarations in GROUPS.items():
        links = (element("li", element("a", d.title, href=f"{d.id}.html")) for d in declarations)
        index += [element("h2", title), element("ul", Markup("\n".join(links)))]
    index.append(element("h2", element("a", "Ready workflows", href="workflows.html")))
    each = {f"{d.id}.html": _algorithm(d) for declarations in GROUPS.values() for d in declarations}
    return {"index.html": _page("Algorithms", *index), "workflows.html": _workflows(), "style.css": _STYLE, **each}
