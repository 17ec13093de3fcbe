"""Zones as the panel sets them up, with no file. They are stored as rows, and reach a tool as tables in memory."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsVectorLayer

from ..core.constraints.zones import CONNECTS
from ..core.errors import InputError
from ..core.options import Choice, Flag, Formula, Number, Option
from ..core.words import tr
from .features import memory_table

OWN_TABLE = "connected_reserves/panel_table"  # marks a layer that was made here
Row = dict[str, Any]


def settings() -> tuple[Option, ...]:
    return (
        Option("zone", tr("Name"), tr("What the legend and the report call this zone."), ""),
        Number(
            "price",
            tr("Cost (percent)"),
            tr("Of each unit's cost. An easement may cost 20 % of buying the land."),
            100.0,
        ),
        Number(
            "counts",
            tr("Counts (percent)"),
            tr("The share of an amount in this zone that counts toward a target."),
            100.0,
            maximum=100,
        ),
        Number(
            "share",
            tr("Must hold (percent)"),
            tr("The share of every target that this zone must hold by itself."),
            0.0,
            maximum=100,
        ),
        Choice(
            "connects",
            tr("Connects"),
            tr("The zones that connect obey the connection rule together. One may also have to obey it alone."),
            choices=dict(zip(CONNECTS, (tr("With the others"), tr("Also by itself"), tr("No: it may lie anywhere")))),
        ),
        Flag(
            "wrapped",
            tr("Wrap it in other zones"),
            tr("It may then not border on unzoned land, as a core within a buffer zone."),
        ),
        Formula("cost", tr("Its own cost"), tr("A field or an expression, in place of the percentage.")),
        Formula(
            "allowed", tr("May take only"), tr("A yes-or-no field or an expression. Leave it empty for all units.")
        ),
        Formula("locked", tr("Must take"), tr("A yes-or-no field or an expression.")),
    )


DEFAULTS = {one.name: "" if one.default is None else one.default for one in settings()}


def usual_zones() -> list[Row]:
    strict, easement = (
        {"zone": tr("Strict reserve"), "share": 50.0},
        {"zone": tr("Easement"), "price": 20.0, "counts": 50.0},
    )
    return [{**DEFAULTS, **strict}, {**DEFAULTS, **easement}]


def readable(rows: object) -> list[Row]:
    """The stored rows. Whatever is missing or of another kind has its default."""
    given = (row for row in (rows if isinstance(rows, list) else ()) if isinstance(row, dict))
    return [
        {key: row[key] if type(row.get(key)) is type(usual) else usual for key, usual in DEFAULTS.items()}
        for row in given
    ]


def with_zone_tables(parameters: dict[str, Any], rows: object, project: QgsProject | None = None) -> dict[str, Any]:
    """The parameters, with tables for these zones unless one is given. A dialog needs them in a `project`."""
    zones = readable(rows)
    if parameters.get("ZONE_TABLE") or not zones:
        return parameters
    cells = [
        [
            row["zone"],
            row["cost"] or _percent(row["price"]),
            *(_percent(row[name]) for name in ("counts", "share")),
            CONNECTS[row["connects"] % len(CONNECTS)],
            *(row[name] for name in ("allowed", "locked")),
        ]
        for row in zones
    ]
    header = ["zone", "cost", "counts", "share", "connects", "allowed", "locked"]
    tables = {"ZONE_TABLE": _table(tr("The panel's zones"), header, cells)}
    wrapped = [[row["zone"], "none", "never"] for row in zones if row["wrapped"]]
    if wrapped and parameters.get("BORDER_TABLE"):
        raise InputError("A zone is to be wrapped, and a table of borders is given too. Put that rule in the table.")
    if wrapped:
        tables["BORDER_TABLE"] = _table(tr("The panel's zone borders"), ["zone", "other", "weight"], wrapped)
    if project is None:
        return {**parameters, **tables}
    project.removeMapLayers([key for key, layer in project.mapLayers().items() if layer.customProperty(OWN_TABLE)])
    return {**parameters, **{name: project.addMapLayer(layer).id() for name, layer in tables.items()}}


def _percent(value: float) -> str:
    return f"{value:.10g}%"


def _table(title: str, header: list[str], rows: list[list[str]]) -> QgsVectorLayer:
    layer = memory_table(title, [(name, str) for name in header], rows)
    for name in (OWN_TABLE, "skipMemoryLayersCheck"):
        layer.setCustomProperty(name, 1)
    return layer
