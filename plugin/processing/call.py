"""One call of an algorithm: its parameter values, its log and its cancel button."""

from __future__ import annotations

import time
from math import inf
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterDefinition,
    QgsProviderRegistry,
)
from qgis.PyQt.QtCore import QCoreApplication, QThread

from ..core.errors import InputError
from ..core.run import Monitor, Run
from .compat import plain

SECONDS_TO_HAND_IN = 8  # after Cancel, to write the best reserve so far


class FeedbackMonitor(Monitor):
    def __init__(self, feedback: Any) -> None:
        self.feedback = feedback
        application = QCoreApplication.instance()
        self.on_main_thread = application is not None and QThread.currentThread() == application.thread()
        self.holds_on = self.has_reserve = False  # with both, a cancel lets the solve hand in what it has
        self._deadline = inf

    def log(self, text: str) -> None:
        self.feedback.pushInfo(text)

    def warn(self, text: str) -> None:
        self.feedback.pushWarning(text)

    def progress(self, fraction: float) -> None:
        self.feedback.setProgress(max(100 * fraction, self.feedback.progress()))
        if self.on_main_thread:  # as in a batch, whose window repaints and hears Cancel only when told to
            QCoreApplication.processEvents()

    def improved(self, selected: Any, cost: float, bound: float) -> None:
        self.has_reserve = True

    def stopped(self) -> bool:
        return bool(self.feedback.isCanceled())

    def cancelled(self) -> bool:
        if not self.stopped():
            return False
        self._deadline = min(self._deadline, time.monotonic() + SECONDS_TO_HAND_IN)
        return not (self.holds_on and self.has_reserve) or time.monotonic() > self._deadline


class Call:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: Any,
        feedback: Any,
        monitor: Monitor | None = None,
    ) -> None:
        self.algorithm, self.parameters, self.context, self.feedback = algorithm, parameters, context, feedback
        self.run = Run(monitor or FeedbackMonitor(feedback))
        feedback.setProgress(0)

    def close(self) -> None:
        """Let go of the context, so that it is not left to the garbage collector, which may run on a solver's thread.

        PyQt would hear late that the context's layers are gone, and disown any new layer at the same address.
        """
        self.context = None

    def given(self, name: str) -> bool:
        value = plain(self.parameters.get(name))
        is_empty = value is None or (isinstance(value, (str, list)) and len(value) == 0)
        return not is_empty and self.algorithm.parameterDefinition(name) is not None

    def is_optional(self, name: str) -> bool:
        return bool(
            self.algorithm.parameterDefinition(name).flags() & QgsProcessingParameterDefinition.Flag.FlagOptional
        )

    def label(self, name: str) -> str:
        return f"{self.algorithm.parameterDefinition(name).description()} ({name})"

    def text(self, name: str) -> str:
        return str(self.algorithm.parameterAsString(self.parameters, name, self.context))

    def source(self, name: str) -> QgsProcessingFeatureSource:
        source = self.algorithm.parameterAsSource(self.parameters, name, self.context)
        if source is None:
            raise InputError(
                "{parameter}: the layer cannot be opened. Check that it exists.", parameter=self.label(name)
            )
        return source

    def expression_context(self, source: QgsProcessingFeatureSource) -> Any:
        return self.algorithm.createExpressionContext(self.parameters, self.context, source)

    def layer(self, name: str) -> QgsMapLayer | None:
        """The layer behind a source or raster parameter."""
        value = self.parameters.get(name)
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source.valueAsString(self.context.expressionContext())[0]
        return self.algorithm.parameterAsLayer({name: value}, name, self.context)

    @staticmethod
    def file_of(layer: QgsMapLayer) -> str:
        """A layer's file, with "|layername=" where it names one; empty if it has none."""
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        path, table = plain(parts.get("path")) or "", plain(parts.get("layerName"))
        return f"{path}|layername={table}" if path and table else str(path)
