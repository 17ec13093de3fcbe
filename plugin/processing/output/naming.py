"""Tells the outputs of one run from those of others: by their names, and by their origin."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any
from uuid import uuid4

from ...core.options import Choice, Flag, Number
from ...request.variations import setting_in_words
from ..job import Job
from ..origin import Origin
from ..record import Record
from .styler import Styler

MAX_SETTING_LENGTH = 50  # characters, in a layer's name


def label_outputs(job: Job, results: Mapping[str, Any], record: Record | None) -> None:
    """Call it once all are written."""
    context, run = job.context, uuid4().hex
    loaded = {
        name: key for name, key in results.items() if isinstance(key, str) and context.willLoadLayerOnCompletion(key)
    }
    is_batch = "Batch" in job.feedback.metaObject().className()
    settings = _settings(job, record) if record is not None and job.is_in_a_chain else {}
    for name, key in loaded.items():
        details = context.layerToLoadOnCompletionDetails(key)
        if is_batch and job.given("INPUT"):
            details.name = f"{job.units.title}: {job.algorithm.parameterDefinition(name).description()}"
            details.forceName = True
        if record is None:
            continue
        if not isinstance(styler := details.postProcessor(), Styler):
            details.setPostProcessor(styler := Styler(None, {}, 0, context))
        has_map = "OUTPUT" in loaded and job.algorithm.parameterDefinition("OUTPUT").hasGeometry()
        styler.origin = Origin(run, record.units, name == "RESERVES" and has_map, settings)


def _settings(job: Job, record: Record) -> dict[str, str]:
    """A few words for each option that has a value."""
    found = {}
    for name, option in job.request.options.items():
        value = job.request[name] if isinstance(option, (Number, Choice, Flag)) else record.parameters.get(name)
        if value is None:
            continue
        value = str(value.get("name")) if isinstance(value, dict) else value
        words = " ".join((value if name == "INPUT" else setting_in_words(option, value)).split())
        found[name] = words if len(words) <= MAX_SETTING_LENGTH else f"{words[: MAX_SETTING_LENGTH - 1]}…"
    return found
