"""Takes tokens and passwords out of the addresses in a text, before it is shown or stored."""

from __future__ import annotations

import re
from urllib.parse import unquote

_TO_ITS_END = r"""[^\s"']*?(?=[.,:;)]?(?:[\s"']|$))"""
_WITH_OPTIONS = re.compile(rf"/vsicurl\w*\?{_TO_ITS_END}")
_URL = re.compile(rf"(?i)\b((?:https?|ftp)://)(?:[^/\s]*@)?([^\s?#\"']*)(?:[?#]{_TO_ITS_END})?")
_CREDENTIALS = re.compile(r"""\|credential:[^\s"']*| authcfg='?\w+'?""")
_IN_A_NAME = re.compile(rf"(?i)(\.tiff?)\?(?=\w){_TO_ITS_END}")  # QGIS names a layer after the end of its address


def _bare_url(found: re.Match[str]) -> str:
    url = re.search("[?&]url=([^&]*)", found[0])
    return "/vsicurl/" + (unquote(url[1]) if url else "")


def without_secrets(text: str) -> str:
    """The text, with each URL cut down to its server and path."""
    text = _URL.sub(r"\1\2", _WITH_OPTIONS.sub(_bare_url, _CREDENTIALS.sub("", text)))
    return _IN_A_NAME.sub(r"\1", text)
