"""The plugin's entries in the Plugins menu and toolbar."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QAction

from ..plugin.core.words import tr
from ..plugin.processing.described import ICON, ROOT, manual_page
from .failures import TITLE


class Menu:
    def __init__(self, iface: Any, show_panel: Callable[[], object] | None) -> None:
        """`show_panel` is None where there can be no panel."""
        self.iface = iface
        self.actions = []
        for icon, text, slot in (
            (QIcon(str(ICON)), tr("Explore reserves"), show_panel),
            (
                QIcon(),
                tr("Example models"),
                lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(ROOT / "examples"))),
            ),
            (QIcon(), tr("Help"), lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(manual_page("index"))))),
        ):
            action = QAction(icon, text, iface.mainWindow())
            action.setEnabled(slot is not None)
            action.triggered.connect(lambda _checked, slot=slot: slot())
            iface.addPluginToMenu(TITLE, action)
            self.actions.append(action)
        iface.addToolBarIcon(self.actions[0])

    def remove(self) -> None:
        self.iface.removeToolBarIcon(self.actions[0])
        for action in self.actions:
            self.iface.removePluginMenu(TITLE, action)
            action.deleteLater()
