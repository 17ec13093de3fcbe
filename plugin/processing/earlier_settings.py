"""Carries the settings of an earlier result over to another tool."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProject

from ..core.errors import InputError
from ..core.options import Layer, Option
from ..core.words import listing, tr
from ..report.caption import OPTION_NAMES
from ..request.options import HOW_TO_SOLVE, options_of
from ..request.zone_options import ZONE_TABLE
from .job import Job
from .panel_zones import with_zone_tables
from .record import Record, is_same_layer, reference_to

SETTINGS_FROM = Layer(
    "SETTINGS_FROM",
    "Take the settings from an earlier result",
    "For models and batches. Each option that is empty or at its default here takes the value that this result was "
    "made with. The log lists them.",
    advanced=True,
)
OWN_MEANING = {"costofconnection": "MAX_PIECES"}  # an option that must not pass to or from that tool
NOT_SETTINGS = ("INPUT", "RESERVE", "SELECTED", "START")  # they say what to work on
SPECIES = ("SPECIES", "SPECIES_PATTERN", "SPECIES_TABLE")  # which add up, so they pass all together or not at all


def carried_over(settings: Mapping[str, Any], source: str, tool: Any) -> dict[str, Any]:
    """Those settings of the tool `source` that mean the same in this one."""
    apart = {OWN_MEANING.get(key) for key in (tool.name(), source) if tool.name() != source}
    return {name: value for name, value in settings.items() if tool.parameterDefinition(name) and name not in apart}


def left_behind(settings: Mapping[str, Any], source: str, tool: Any) -> str:
    """A sentence on the settings that bear on the reserve, and that this tool does not take."""
    taken = carried_over(settings, source, tool)
    known = {one.name: one for key in ("selectreserve", "maximisecoverage") for one in options_of(key)}
    unused = [one.label for name, one in known.items() if name not in taken and _bears(one, settings.get(name))]
    unused += [ZONE_TABLE.label] * (source == "selectzones" and not tool.parameterDefinition("ZONE_TABLE"))
    return tr("This tool does not take: {options}.", options=listing(map(tr, unused))) if unused else ""


def _bears(option: Option, value: Any) -> bool:
    """Whether an option changes which reserve is wanted."""
    if value is None or value == "" or option.name in {*HOW_TO_SOLVE, *OPTION_NAMES}:
        return False
    return option.changes_the_problem(option.checked(value))


def take_earlier_settings(job: Job) -> None:
    """Fill in the job's parameters. Call it before its request is read."""
    if not job.given(SETTINGS_FROM.name):
        return
    layer, tool = job.layer(SETTINGS_FROM.name), job.algorithm
    if layer is None or (record := Record.on_or_saved_with(layer)) is None:
        raise InputError(
            "{option}: this layer holds no settings. Choose the main result of a tool that takes planning units and "
            "targets, as that tool wrote it; a copy or a dissolved layer has lost them.",
            option=SETTINGS_FROM.title,
        )
    settings, lost = record.parameters_in(job.context.project() or QgsProject.instance(), job.context)
    _leave_out_foreign_locks(job, record, settings)
    is_open = _open_options(job)
    taken = {name: value for name, value in carried_over(settings, record.algorithm, tool).items() if name in is_open}
    if "ZONE_TABLE" in is_open:
        taken = with_zone_tables(taken, record.panel.get("uses_zones") and record.panel.get("zones"))
    if missing := [f"'{lost[name]}' for {job.label(name)}" for name in lost if name in is_open]:
        raise InputError(
            "The earlier result was made with layers that are no longer there: {layers}. Choose them here.",
            layers=listing(missing),
        )
    job.parameters = {**job.parameters, **taken, SETTINGS_FROM.name: None}
    changed = [job.label(name) for name in _set_options(job) if name in taken]
    job.run.note(
        "These settings were taken from '{name}': {options}.",
        name=layer.name(),
        options=listing(changed, len(changed)) or tr("none"),
    )
    if remark := left_behind(settings, record.algorithm, tool):
        job.run.warn(remark)


def _set_options(job: Job) -> list[str]:
    """The names of the options that are neither empty nor at their default."""
    values = ((option, job.units.value(option)) for option in job.algorithm.options)
    return [one.name for one, value in values if value is not None and one.changes_the_problem(one.checked(value))]


def _open_options(job: Job) -> set[str]:
    own = set(_set_options(job))
    return {one.name for one in job.algorithm.options} - {*own, *NOT_SETTINGS, *(SPECIES * bool(own & set(SPECIES)))}


def _leave_out_foreign_locks(job: Job, record: Record, settings: dict[str, Any]) -> None:
    """The panel's locks go by feature id, and so mean nothing on another layer."""
    has_locks = record.panel.get("locked_in") or record.panel.get("locked_out")
    if has_locks and not is_same_layer(record.units, reference_to(job, "INPUT")):
        settings.update({name: record.panel.get(f"{name.lower()}_formula") for name in ("LOCKED_IN", "LOCKED_OUT")})
        job.run.warn(
            "The earlier result has locks that were set on the map of other planning units. They were left out."
        )
