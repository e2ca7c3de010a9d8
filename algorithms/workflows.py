"""The ready-made models in the plugin's workflows folder."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingModelAlgorithm

from .framework.algorithm import SWITCHED_OFF
from .framework.parameters import Values
from .framework.resources import PLUGIN_FOLDER, help_url


class Workflow(QgsProcessingModelAlgorithm):
    """QGIS runs a copy of a model without checking that its steps still exist, and crashes if they do not."""

    def createInstance(self) -> Workflow:
        copy = Workflow()
        copy.loadVariant(self.toVariant())
        copy.setSourceFilePath(self.sourceFilePath())
        return copy

    def helpUrl(self) -> str:
        return help_url("workflows")

    def prepareAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        whole = all(step.algorithm() is not None for step in self.childAlgorithms().values())
        if not whole:
            feedback.reportError(SWITCHED_OFF)
        return whole


def load_workflows() -> list[Workflow]:
    """Loads the ready models. Only once the provider is registered can a model find the algorithms that it calls."""
    models = {path: Workflow() for path in sorted((PLUGIN_FOLDER / "workflows").glob("*.model3"))}
    return [model for path, model in models.items() if model.fromFile(str(path))]
