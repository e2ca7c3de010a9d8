"""The one QgsProcessingAlgorithm class, which runs any declaration."""

from __future__ import annotations

import html
import threading
import traceback
from collections.abc import Sequence
from functools import partial
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from ...core.errors import PolsarError
from ...core.kernels import backend, jit
from ...core.matrices import Layout
from ...core.redaction import without_secrets
from ...methods.common.needs import Needs, Unsuitable
from ...methods.common.session import Session
from ...rasters.running.threads import AtHome, on_large_stack, right_here
from ...rasters.writing.staging import Staging
from .declaration import Declaration
from .destinations import Destination, FileOutput
from .job import Job, recorded
from .loaded_outputs import LoadedOutputs
from .loading import load_as_table, style_when_loaded
from .log import Log
from .parameters import Values
from .resources import help_url, icon, icon_path, tr
from .settings import Settings

_MOST_SUGGESTED = 3
SWITCHED_OFF = "PolSAR Toolbox is switched off. Tick it in Plugins › Manage and Install Plugins, and run this again."


def _let_go_of_frames(error: BaseException | None) -> None:
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__


class DeclaredAlgorithm(QgsProcessingAlgorithm):
    def __init__(self, declaration: Declaration, group: tuple[str, str], instead: Sequence[Declaration]) -> None:
        """Wraps a declaration.

        `instead` has the algorithms that a refusal may suggest, the nearest in purpose first.
        """
        super().__init__()
        self.declaration = declaration
        self._group = group
        self._instead = instead
        self._values: Values = {}
        self._problem: PolsarError | None = None

    def createInstance(self) -> QgsProcessingAlgorithm:
        """A dialog may have been open since before a reinstall. It must run the code that is installed now."""
        installed = QgsApplication.processingRegistry().algorithmById(self.id())
        if installed is not None and type(installed) is not type(self):
            return installed.createInstance()
        instance = DeclaredAlgorithm(self.declaration, self._group, self._instead)
        if installed is None:
            instance._problem = PolsarError(SWITCHED_OFF)
        return instance

    def name(self) -> str:
        return self.declaration.id

    def displayName(self) -> str:
        return tr(self.declaration.title)

    def groupId(self) -> str:
        return self._group[0]

    def group(self) -> str:
        return tr(self._group[1])

    def flags(self) -> Any:
        flags = super().flags()
        return flags | QgsProcessingAlgorithm.Flag.FlagNoThreading if self.declaration.needs_main_thread else flags

    def icon(self) -> QIcon:
        return icon(self.groupId())

    def svgIconPath(self) -> str:
        return icon_path(self.groupId())

    def tags(self) -> list[str]:
        return ["sar", "polsar", "radar", "polarimetry", self.declaration.id]

    def shortDescription(self) -> str:
        return html.escape(tr(self.declaration.help.summary).split(". ")[0].rstrip(".") + ".", quote=False)

    def shortHelpString(self) -> str:
        sections = self.declaration.help.sections
        if self.declaration.needs:
            sections.insert(2, ("Input", [f"Takes {self.declaration.needs.value}."]))
        return "".join(
            (f"<h3>{tr(title)}</h3>" if title else "") + "".join(f"<p>{html.escape(tr(p))}</p>" for p in paragraphs)
            for title, paragraphs in sections
        )

    def helpUrl(self) -> str:
        return help_url(self.declaration.id)

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        for parameter in self.declaration.parameters:
            self.addParameter(parameter.definition())
        for name, label in self.declaration.numbers:
            if not self.outputDefinition(name):
                self.addOutput(QgsProcessingOutputNumber(name, tr(label)))

    def checkParameterValues(self, parameters: Values, context: QgsProcessingContext) -> tuple[bool, str]:
        for parameter in self.declaration.parameters:
            value = parameters.get(parameter.name)
            if value is None and parameter.default is not None and not isinstance(parameter, Destination):
                continue
            if not parameter.accepts(self.parameterDefinition(parameter.name), value, context):
                found = "is missing" if value is None or value == "" else f"cannot be {value}"
                return False, without_secrets(
                    f"{parameter.label} ({parameter.name}) {found}. Give a {parameter.expected}."
                )
        return True, ""

    def _read(self, parameters: Values, context: QgsProcessingContext, *, outputs: bool) -> Values:
        return {
            parameter.name: parameter.value(self.parameterDefinition(parameter.name), parameters, context)
            for parameter in self.declaration.parameters
            if isinstance(parameter, Destination) == outputs
        }

    def prepareAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """Copies what is needed from layers, on their own thread."""
        self._settings = Settings.read()
        self._loaded = LoadedOutputs(context)
        try:
            self._values = self._read(parameters, context, outputs=False)
        except PolsarError as error:
            # It is raised later, since the text of an error from this method does not reach a calling script.
            self._problem = error
        return True

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> Values:
        try:
            if self._problem:
                raise self._problem
            outputs = {name: path for name, path in self._read(parameters, context, outputs=True).items() if path}
            work = partial(self._run, outputs, feedback or QgsProcessingFeedback())
            numbers = work(right_here) if self.declaration.needs_main_thread else on_large_stack(work)
        except PolsarError as error:
            # QGIS never frees what is raised here. The files that the error's frames hold would stay open for good.
            message = str(error) + (self._alternatives(error.layout) if isinstance(error, Unsuitable) else "")
            _let_go_of_frames(error)
        else:
            suffix = self.declaration.layer_suffix
            for path in outputs.values():
                style_when_loaded(path, context, suffix(self._values) if suffix else "")
            for parameter in self.declaration.parameters:
                if isinstance(parameter, FileOutput) and parameter.loads and parameter.name in outputs:
                    load_as_table(outputs[parameter.name], parameter.name, tr(parameter.label), context)
            return {**numbers, **outputs}
        raise QgsProcessingException(message)

    def _alternatives(self, layout: Layout) -> str:
        able = [each for each in self._instead if each.needs and each.needs.met_by(layout)][:_MOST_SUGGESTED]
        return f" These work on it: {', '.join(f'{each.title} ({each.id})' for each in able)}." * bool(able)

    def _run(self, outputs: dict[str, str], feedback: QgsProcessingFeedback, at_home: AtHome) -> dict[str, float]:
        log = Log(feedback, at_home)
        usage = jit.Usage()
        told = threading.Event()

        def cancelled() -> bool:
            # Polled by the job's thread. The workers that compile must not use the log.
            if usage.compiling and not told.is_set():
                told.set()
                log.info(tr("Compiling with numba. This takes a few seconds, and only the first time."))
            return log.cancelled()

        running = {
            "threads": self._settings.threads,
            "executor": self._settings.scheduler,
            "kernels": backend.requested(self._settings.backend),
            "memory": self._settings.memory,
            "progress": log.progress,
            "cancelled": cancelled,
            "temporary_folder": QgsProcessingUtils.tempFolder(),
        }
        declared = self.declaration
        staging = Staging(self._loaded.released, log.warn)
        session = Session(
            declared.id,
            recorded(self._values),
            running,
            info=log.info,
            warn=log.warn,
            on_input=staging.protect,
            compress=self._settings.compress,
        )
        with staging, session, jit.recording(usage):
            paths = {}
            for parameter in self.declaration.parameters:
                staging.protect(parameter.files(self._values.get(parameter.name)))
                if isinstance(parameter, Destination) and parameter.name in outputs:
                    paths[parameter.name] = parameter.reserve(staging, outputs[parameter.name])
            parameters = {parameter.name: parameter for parameter in declared.parameters}
            job = Job(declared.title, declared.needs or Needs.POWER, parameters, self._values, paths, session, staging)
            declared.run(job)
            session.runner.check_cancelled()
            scheduler = self._settings.scheduler
            log.info(f"Executor: {f'Dask at {scheduler}' if scheduler else usage.describe()}")
        log.progress(1.0)
        return job.numbers
