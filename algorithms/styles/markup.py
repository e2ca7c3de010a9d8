"""Writes XML, HTML and SVG elements. Text and attributes are always escaped, so users' text stays text."""

from __future__ import annotations

import html
import re

_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Markup(str):
    """Text that is markup already."""


def _escaped(value: object) -> str:
    if isinstance(value, Markup):
        return value
    return html.escape(_FORBIDDEN.sub(" ", f"{value:.7g}" if isinstance(value, float) else str(value)))


def element(tag: str, /, *children: object, **attributes: object) -> Markup:
    """Builds an XML element. In attribute names, `_` becomes `-`, and a trailing one is dropped."""
    pairs = "".join(f' {key.rstrip("_").replace("_", "-")}="{_escaped(v)}"' for key, v in attributes.items())
    if tag == "img":  # HTML has no end tag for it
        return Markup(f"<{tag}{pairs}>")
    return Markup(f"<{tag}{pairs}>{''.join(map(_escaped, children))}</{tag}>")


def qml(*children: Markup, categories: str = "Symbology") -> str:
    return "<!DOCTYPE qgis>\n" + element("qgis", *children, version="3.22.0", styleCategories=categories) + "\n"
