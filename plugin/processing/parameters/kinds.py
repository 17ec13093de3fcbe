"""Short ways to declare each kind of parameter."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingParameterEnum,
    QgsProcessingParameterExpression,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
)


def number(
    name: str, label: str, default: float | None, least: float = 0, whole: bool = False
) -> QgsProcessingParameterNumber:
    """Whole if the default is; optional if there is none."""
    types = QgsProcessingParameterNumber.Type
    kind = types.Integer if whole or isinstance(default, int) else types.Double
    return QgsProcessingParameterNumber(name, label, kind, default, default is None, least)


def choice(name: str, label: str, options: list[str]) -> QgsProcessingParameterEnum:
    return QgsProcessingParameterEnum(name, label, options, defaultValue=0)


def layer(name: str, label: str, *kinds: Any, optional: bool = True) -> QgsProcessingParameterFeatureSource:
    return QgsProcessingParameterFeatureSource(name, label, list(kinds), optional=optional)


def field(name: str, label: str, parent: str = "INPUT", many: bool = False) -> QgsProcessingParameterField:
    return QgsProcessingParameterField(name, label, parentLayerParameterName=parent, allowMultiple=many, optional=True)


def expression(name: str, label: str) -> QgsProcessingParameterExpression:
    return QgsProcessingParameterExpression(name, label, parentLayerParameterName="INPUT", optional=True)


def sink(
    name: str, label: str, kind: Any, optional: bool = False, usual: bool = False
) -> QgsProcessingParameterFeatureSink:
    """A `usual` output is optional, but made unless the planner skips it."""
    return QgsProcessingParameterFeatureSink(
        name, label, kind, optional=optional or usual, createByDefault=not optional
    )
