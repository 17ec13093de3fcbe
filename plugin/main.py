"""What QGIS loads and unloads."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from functools import partial
from html import escape
from typing import Any

import qgis.utils
from qgis.core import Qgis, QgsApplication
from qgis.PyQt.QtCore import QTranslator

from .core.words import set_translator, tr
from .processing import packages
from .processing.described import ROOT
from .processing.provider import Provider

TRANSLATION_CONTEXT = "ConnectedReserves"


class ConnectedReserves:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.menu: Any = None
        self.desktop: Any = None
        self.solver_folder = packages.folder_in(QgsApplication.qgisSettingsDirPath())

    def initProcessing(self) -> None:
        if self.provider is not None:
            return
        translator = QTranslator()
        if translator.load(f"connected_reserves_{QgsApplication.locale()}", str(ROOT / "i18n")):
            set_translator(partial(_translate, translator))
        packages.activate(self.solver_folder)
        self.provider = Provider()
        QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        """Add the provider, the panel and the menu.

        The provider comes first, so that the tools never depend on the rest.
        """
        self.initProcessing()
        from ..ui.failures import TITLE, isolated

        iface = self.iface
        if advice := packages.missing_requirements() or packages.missing_solver():
            iface.messageBar().pushMessage(TITLE, escape(advice), Qgis.MessageLevel.Warning, 0)
        if not packages.missing_requirements():
            with isolated(iface, tr("The panel and the menu of result layers")):
                from ..ui.desktop import Desktop

                self.desktop = Desktop(iface)
        with isolated(iface, tr("The plugin's menu")):
            from ..ui.menu import Menu

            self.menu = Menu(iface, self.desktop and self.desktop.show_panel)

    def unload(self) -> None:
        with ExitStack() as steps:  # last first; each runs even if one before it fails
            steps.callback(_let_qgis_drop_every_module)
            steps.callback(set_translator, None)
            steps.callback(packages.deactivate, self.solver_folder)
            if self.provider is not None:
                steps.callback(QgsApplication.processingRegistry().removeProvider, self.provider)
            for part in filter(None, (self.menu, self.desktop)):
                steps.callback(part.remove)
            self.menu = self.desktop = self.provider = None


def _translate(translator: QTranslator, text: str) -> str:
    return str(translator.translate(TRANSLATION_CONTEXT, text.encode()) or text)


def _let_qgis_drop_every_module() -> None:
    """Make QGIS unload all of the plugin.

    QGIS drops the modules that it saw imported, but misses `from . import name`. Those would outlive an update.
    """
    package = __name__.split(".")[0]
    tracked = getattr(qgis.utils, "_plugin_modules", {}).get(package)
    if tracked:
        tracked.update(name for name in list(sys.modules) if name.startswith(f"{package}."))
