"""The provider's page in Processing's options."""

from __future__ import annotations

from dataclasses import dataclass

from qgis.core import QgsSettings

from ...core.kernels import backend
from .resources import tr

BACKEND, THREADS, MEMORY, COMPRESS, SCHEDULER = _KEYS = (
    "POLSAR_BACKEND",
    "POLSAR_THREADS",
    "POLSAR_MEMORY",
    "POLSAR_COMPRESS",
    "POLSAR_DASK_SCHEDULER",
)

_BACKEND_LABELS = ("Automatic", "NumPy", "numba")  # in the order of backend.CHOICES


@dataclass(frozen=True)
class Settings:
    backend: str
    threads: int
    memory: int  # in bytes
    compress: bool
    scheduler: str

    @classmethod
    def read(cls) -> Settings:
        """Reads the settings from where Processing stores them, since `qgis_process` may not have loaded its
        settings.
        """
        stored = QgsSettings()
        choice, threads, memory, compress, scheduler = (
            str(stored.value(f"Processing/Configuration/{key}") or "").strip() for key in _KEYS
        )
        choices = {**dict(zip(_BACKEND_LABELS, backend.CHOICES)), **dict(zip("012", backend.CHOICES))}
        count, mebibytes = (int(text) if text.isdecimal() else 0 for text in (threads, memory))
        return cls(choices.get(choice, "auto"), count, mebibytes * 2**20, compress.lower() in ("true", "1"), scheduler)


def register(group: str, group_icon: object) -> None:
    try:
        from processing.core.ProcessingConfig import ProcessingConfig, Setting
    except ImportError:  # a script that uses the provider without the Processing plugin
        return
    ProcessingConfig.settingIcons[group] = group_icon
    options = list(_BACKEND_LABELS)
    for setting in (
        Setting(group, BACKEND, tr("Executor"), options[0], valuetype=Setting.SELECTION, options=options),
        Setting(group, THREADS, tr("Threads (0 = one a core, as far as the memory allows)"), 0, valuetype=Setting.INT),
        Setting(
            group,
            MEMORY,
            tr("Memory for the threads' tiles, in MiB (0 = a sixteenth of the machine's)"),
            0,
            valuetype=Setting.INT,
        ),
        Setting(group, COMPRESS, tr("Compress all rasters, not only class maps (smaller, and slower)"), False),
        Setting(
            group, SCHEDULER, tr("Dask scheduler (tcp://host:8786; empty = this machine)"), "", valuetype=Setting.STRING
        ),
    ):
        ProcessingConfig.addSetting(setting)
        setting.read()


def unregister() -> None:
    try:
        from processing.core.ProcessingConfig import ProcessingConfig
    except ImportError:
        return
    for key in _KEYS:
        ProcessingConfig.settings.pop(key, None)
