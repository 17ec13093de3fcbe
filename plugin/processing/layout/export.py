"""Prints a layout and an atlas into one PDF."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsAbstractLayoutIterator, QgsLayoutExporter, QgsPrintLayout

from ...core.errors import Cancelled
from ...core.run import Monitor
from ...core.words import tr
from ..compat import TEXT_AS_TEXT

DPI = 200  # of base maps and hatching; all else is drawn as shapes


class _Sheets(QgsAbstractLayoutIterator):
    """First the layout's page, and then those of the atlas. QGIS calls it, so it must raise nothing."""

    def __init__(self, first: QgsPrintLayout, atlas: Any, monitor: Monitor) -> None:
        super().__init__()
        self.first, self.atlas, self.monitor, self.done = first, atlas, monitor, 0

    def layout(self) -> Any:
        return self.first if self.done <= 1 else self.atlas.layout()

    def beginRender(self) -> bool:
        return self.atlas is None or bool(self.atlas.beginRender())

    def endRender(self) -> bool:
        return self.atlas is None or bool(self.atlas.endRender())

    def count(self) -> int:
        return 1 + (0 if self.atlas is None else int(self.atlas.count()))

    def next(self) -> bool:
        self.monitor.progress(self.done / self.count())
        if self.monitor.cancelled() or self.done == self.count():
            return False
        self.done += 1
        return self.done == 1 or bool(self.atlas.next())

    def filePath(self, base: str, extension: str) -> str:
        return f"{base}_{self.done}.{extension}"


def export(first: QgsPrintLayout, second: QgsPrintLayout | None, path: Path, monitor: Monitor) -> int:
    """Returns the number of pages. Raises OSError."""
    sheets, settings = (
        _Sheets(first, None if second is None else second.atlas(), monitor),
        QgsLayoutExporter.PdfExportSettings(),
    )
    settings.dpi, settings.appendGeoreference = DPI, False
    settings.textRenderFormat = TEXT_AS_TEXT  # which can be searched, and takes less room than outlines
    outcome, reason = QgsLayoutExporter.exportToPdf(sheets, str(path), settings)
    if monitor.cancelled():
        raise Cancelled
    if outcome != QgsLayoutExporter.ExportResult.Success or not path.read_bytes().rstrip().endswith(b"%%EOF"):
        raise OSError(reason or tr("QGIS could not print it"))
    return sheets.done
