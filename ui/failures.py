"""Keeps a failure in one part of the desktop from costing the others."""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

from qgis.core import Qgis, QgsMessageLog

from ..plugin.core.words import tr

TITLE = "Connected Reserves"


@contextmanager
def isolated(iface: Any, part: str) -> Iterator[None]:
    """Contain any error inside: it is reported in the message bar, with its details in the log, and goes no further."""
    try:
        yield
    except Exception as error:
        QgsMessageLog.logMessage(traceback.format_exc(), TITLE, Qgis.MessageLevel.Warning, False)
        text = tr(
            "{part} could not be loaded in this QGIS ({error}). You can still use the tools in the Processing Toolbox. "
            "Please report this, with the text from 'Check solvers' and from View → Panels → Log Messages.",
            part=part,
            error=error,
        )
        iface.messageBar().pushMessage(TITLE, escape(text), Qgis.MessageLevel.Warning, 0)
