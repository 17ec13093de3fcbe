"""Asks for the title, author and currency, and then writes a result's report, spreadsheet or map."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingFeedback
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QFormLayout, QProgressDialog

from ..plugin.core.errors import InputError
from ..plugin.core.options import Choice, Flag, Option
from ..plugin.core.words import tr
from ..plugin.formats.staging import Staging
from ..plugin.processing.algorithms.make_layout import MakeLayout
from ..plugin.processing.output.destinations import writing
from ..plugin.processing.project_files import file_stem
from ..plugin.processing.record import Record
from ..plugin.report.caption import Caption
from ..plugin.report.tables import spreadsheet_of
from ..plugin.request.options import CAPTION
from .inputs import input_for, open_manual, tick_for
from .next_steps import NextSteps, algorithm
from .scenario import SCOPE

KIND = Choice(
    "KIND",
    "Save as",
    "The spreadsheet has the report's tables, with their figures in full.",
    choices={".html": "A report, to read or print", ".xlsx": "A spreadsheet"},
)


class HandOver:
    def __init__(self, steps: NextSteps) -> None:
        self.steps, self.project, self.window = steps, steps.project, steps.iface.mainWindow()
        self._folder: Path | None = None  # where the last file went

    def report(self, layer: Any) -> None:
        with self.steps.explaining():
            page, title = (record := self.steps.record(layer)).page(), tr("Write the report")
            if (values := self._ask(title, [*CAPTION, KIND], record)) is None:
                return
            caption, suffix = Caption.of(values.get), KIND.checked(values["KIND"])
            kinds = tr("HTML files (*.html)") if suffix == ".html" else tr("Workbooks (*.xlsx)")
            if (path := self._file(title, caption.title or layer.name(), suffix, kinds)) is None:
                return
            with writing(tr("The report")), Staging() as staging:
                if suffix == ".html":
                    staging.write_text(path, caption.on(page))
                else:
                    staging.write_bytes(path, spreadsheet_of(caption.on(page)))
                staging.commit()
            said = tr("It is in {path}.", path=path)
            self._show(path, f"{said} {tr('To get a PDF, print it from the browser.')}" if suffix == ".html" else said)

    def map(self, layer: Any) -> None:
        with self.steps.explaining():
            title, options = tr(MakeLayout.title), [one for one in MakeLayout.options if one.name != "INPUT"]
            if (values := self._ask(title, options, Record.on(layer) or Record())) is None:
                return
            if (path := self._file(title, values["TITLE"] or layer.name(), ".pdf", tr("PDF files (*.pdf)"))) is None:
                return
            feedback, progress = (
                QgsProcessingFeedback(),
                QProgressDialog(f"{title}…", tr("Cancel"), 0, 100, self.window),
            )
            progress.setWindowModality(Qt.WindowModality.ApplicationModal)
            progress.setMinimumDuration(0)
            progress.canceled.connect(feedback.cancel)
            feedback.progressChanged.connect(lambda percent: progress.setValue(min(int(percent), 99)))
            try:
                job = {**values, "INPUT": layer.id(), "OUTPUT": str(path)}
                name = self.steps.run_and_load(algorithm("makelayout"), job, feedback)["LAYOUT"]
            finally:
                progress.deleteLater()
                progress.reset()
            text = tr("The map is in {path}. To edit it, open '{name}' under Project → Layouts.", path=path, name=name)
            self._show(path, text)

    def _ask(self, title: str, options: list[Option], record: Record) -> dict[str, Any] | None:
        """The answers are remembered in the project. None if the planner cancels."""
        dialog = QDialog(self.window, windowTitle=title, minimumWidth=440)
        rows, inputs = QFormLayout(dialog), {}
        for one in options:
            made = inputs[one.name] = tick_for(tr(one.label), bool) if isinstance(one, Flag) else input_for(one)
            last, is_known = self.project.readEntry(SCOPE, f"hand_over/{one.name}")
            if one.default is None:
                made.put(str(record.parameters.get(one.name) or last))
            else:
                made.put(int(last) if is_known and last.isdecimal() else one.default)
            made.widget.setToolTip(f"<p>{tr(one.help)}</p>")
            made.widget.setObjectName(one.name)
            rows.addRow("" if isinstance(one, Flag) else tr(one.label), made.widget)
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel | kinds.Help)
        buttons.helpRequested.connect(lambda: open_manual("handover"))
        buttons.accepted.connect(dialog.accept)
        buttons.rejected.connect(dialog.reject)
        rows.addRow(buttons)
        inputs["TITLE"].widget.selectAll()
        values = {name: made.get() for name, made in inputs.items()} if dialog.exec() else None
        dialog.deleteLater()
        for name, value in (values or {}).items():
            self.project.writeEntry(SCOPE, f"hand_over/{name}", value if isinstance(value, str) else str(int(value)))
        return values

    def _file(self, title: str, name: str, suffix: str, kinds: str) -> Path | None:
        usual = Path(self._folder or self.project.absolutePath() or Path.home()) / f"{file_stem(name)}{suffix}"
        dialog = QFileDialog(self.window, title, str(usual), kinds)
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(suffix[1:])
        if not dialog.exec():
            return None
        if (path := Path(dialog.selectedFiles()[0])).suffix.lower() not in (suffix, *[".htm"] * (suffix == ".html")):
            raise InputError("The name must end in {suffix}, so that it cannot replace a file of data.", suffix=suffix)
        self._folder = path.parent
        return path

    def _show(self, path: Path, text: str) -> None:
        self.steps.say(text)
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))
