"""The files of a SAFE product, and which of them the user asks for."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element  # nosec B405: only the type; `read_xml` parses

from ....core.errors import PolsarError
from ...files.paths import below, files_at
from ...files.text import child_text, read_xml

AGAIN = "Download the product again"

# Some archives shorten the names, as in iw-vv.tiff, and leave the long ones in the manifest.
NAME = re.compile(r"(?i)(?:^|-)([ie]w[1-5]?|s[1-6])-(?:slc-|grd-)?(hh|hv|vh|vv)\b")

_PLACES = {
    "annotation": (("annotation",), r"(?!rfi).*\.xml"),
    "calibration": (("annotation", "calibration"), r"calibration-.*\.xml"),
    "noise": (("annotation", "calibration"), r"noise-.*\.xml"),
    "measurement": (("measurement",), r".*\.tiff?"),
}
_CO_POL_FIRST = ("HH", "VV", "HV", "VH")


@dataclass(frozen=True)
class Safe:
    folder: Path
    kind: str  # SLC or GRD
    version: float  # of the processor; infinite if the manifest does not say
    files: dict[tuple[str, str], dict[str, Path]]  # by swath and channel, then by a key of _PLACES
    listed_swaths: tuple[str, ...]
    listed_channels: tuple[str, ...]
    direction: str
    track: str
    empty_swaths: tuple[str, ...]  # which are left out of the others

    @property
    def swaths(self) -> list[str]:
        return sorted({swath for swath, _ in self.files})

    def channels(self, swaths: list[str]) -> list[str]:
        return [c for c in _CO_POL_FIRST if any((swath, c) in self.files for swath in swaths)]

    def file(self, swath: str, channel: str, role: str) -> Path:
        found = self.files.get((swath, channel), {}).get(role)
        if found is None:
            in_tar = " If it is whole, unpack it: GDAL cannot read every TAR's long names." * (
                "/vsitar" in str(self.folder)
            )
            raise PolsarError(
                f"{self.folder.name} is incomplete: it lacks the {role} file of {swath} {channel}. {AGAIN}.{in_tar}"
            )
        return found


def _expected(manifest: Element) -> list[str]:
    """The paths that the files may have, for a server that lists no folders."""
    long = [entry.get("href", "").removeprefix("./") for entry in manifest.iter("fileLocation")]
    short = [re.sub(r"s1[a-d]-(\w+)-\w+-([hv]{2})-[^./]*", r"\1-\2", name) for name in long]
    return [name for name in dict.fromkeys([*long, *short]) if ".." not in name]


def _listed(folder: Path, expected: list[str]) -> dict[tuple[str, str], dict[str, Path]]:
    files: dict[tuple[str, str], dict[str, Path]] = {}
    for role, (names, pattern) in _PLACES.items():
        place = below(folder, *names)
        present = files_at(place) if place else []
        if place and not present:
            asked = (place / name.rpartition("/")[2] for name in expected if name.split("/")[:-1] == list(names))
            present = [file for file in asked if re.fullmatch(pattern, file.name) and file.is_file()]
        for file in present:
            name = NAME.search(file.name) if re.fullmatch(pattern, file.name.lower()) else None
            if name and files.setdefault((name[1].upper(), name[2].upper()), {}).setdefault(role, file) != file:
                raise PolsarError(
                    f"{folder.name} has two {role} files for {name[1].upper()} {name[2].upper()}. Unpack each "
                    "product into a folder of its own."
                )
    return files


def _swaths_without_bursts(files: dict[tuple[str, str], dict[str, Path]]) -> tuple[str, ...]:
    """ASF's burst2safe can add the annotation of the swaths that it took no burst from, because SNAP needs that."""
    imaged = {swath for (swath, _), roles in files.items() if "measurement" in roles}
    others = {swath: roles["annotation"] for (swath, _), roles in files.items() if "annotation" in roles}
    return tuple(
        swath
        for swath, annotation in sorted(others.items())
        if imaged and swath not in imaged and read_xml(annotation).find(".//burst") is None
    )


def open_safe(folder: Path) -> Safe:
    manifest = below(folder, "manifest.safe")
    if manifest is None:
        raise PolsarError(f"{folder.name} is incomplete: it lacks manifest.safe. {AGAIN}.")
    root = read_xml(manifest)
    kind = child_text(root, ".//productType").upper()
    mode = child_text(root, ".//mode").upper()
    if kind not in ("SLC", "GRD", "") or mode == "WV":
        raise PolsarError(
            f"{folder.name} is a Sentinel-1 {mode} {kind} product. Download an SLC or GRD product of the IW, EW or "
            "SM mode."
        )
    files = _listed(folder, _expected(root))
    if not kind or not files:
        lack = "it has no annotation and no images" if kind else "its manifest names no product type"
        raise PolsarError(f"{folder.name} is incomplete or damaged: {lack}. {AGAIN}.")
    versions = (entry.get("version", "") for entry in root.iter("software") if "IPF" in entry.get("name", ""))
    version = next((float(text) for text in versions if re.fullmatch(r"\d+\.\d+", text)), float("inf"))
    swaths, channels = (
        tuple(dict.fromkeys((entry.text or "").strip().upper() for entry in root.iter(tag)))
        for tag in ("swath", "transmitterReceiverPolarisation")
    )
    orbit = child_text(root, ".//pass"), child_text(root, ".//relativeOrbitNumber")
    empty = _swaths_without_bursts(files) if kind == "SLC" and mode in ("IW", "EW") else ()
    files = {image: roles for image, roles in files.items() if image[0] not in empty}
    swaths = tuple(swath for swath in swaths if kind == "SLC" and swath not in empty)
    return Safe(folder, kind, version, files, swaths, channels, *orbit, empty)


def chosen(safe: Safe, part: str) -> tuple[list[str], list[str], list[str]]:
    """The swaths and channels that `part` names, or all there are. Also a warning of those that are wholly absent."""
    words = re.findall(r"[^\s,;+/&]+", part.upper())
    swaths = [swath for swath in safe.swaths if swath in words]
    present = safe.channels(swaths or safe.swaths)
    channels = [channel for channel in present if channel in words]
    for word in (word for word in words if word not in (*swaths, *channels)):
        if word in (*safe.listed_swaths, *safe.listed_channels):
            raise PolsarError(f"{safe.folder.name} is incomplete: it lacks the files of {word}. {AGAIN}.")
        raise PolsarError(
            f"{safe.folder.name} has no part '{word}'. As PART, name any of {', '.join([*safe.swaths, *present])}, or "
            "nothing." + " A GRD product's swaths are merged already." * (safe.kind == "GRD")
        )
    absent = [] if swaths else [swath for swath in safe.listed_swaths if swath not in safe.swaths]
    absent += [] if channels else [channel for channel in safe.listed_channels if channel not in present]
    warnings = [f"{safe.folder.name} is incomplete: it has no files of {', '.join(absent)}. The rest was read."] * bool(
        absent
    )
    if len(channels or present) > 2 or len({channel[0] for channel in channels or present}) > 1:
        raise PolsarError(
            f"{safe.folder.name} mixes the channels {', '.join(present)}. Unpack each product on its own."
        )
    return swaths or safe.swaths, channels or present, warnings
