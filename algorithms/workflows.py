"""The ready-made models in the plugin's workflows folder."""

from __future__ import annotations

from qgis.core import QgsProcessingModelAlgorithm

from .framework.resources import PLUGIN_FOLDER


def load_workflows() -> list[QgsProcessingModelAlgorithm]:
    """Only once the provider is registered can a model find the algorithms that it calls."""
    models = {path: QgsProcessingModelAlgorithm() for path in sorted((PLUGIN_FOLDER / "workflows").glob("*.model3"))}
    return [model for path, model in models.items() if model.fromFile(str(path))]
