"""What QGIS loads and unloads."""

from __future__ import annotations

import sys
from functools import partial
from typing import Any

import qgis.utils
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QTranslator

from . import packages
from .core.words import set_translator
from .processing.described import ROOT
from .processing.provider import Provider

TRANSLATION_CONTEXT = "ConnectedReserves"


class ConnectedReserves:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.menu: Any = None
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
        from ..ui.menu import Menu

        self.initProcessing()
        self.menu = Menu(self.iface)

    def unload(self) -> None:
        if self.menu is not None:
            self.menu.remove()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.menu = self.provider = None
        packages.deactivate(self.solver_folder)
        set_translator(None)
        _let_qgis_drop_every_module()


def _translate(translator: QTranslator, text: str) -> str:
    return str(translator.translate(TRANSLATION_CONTEXT, text.encode()) or text)


def _let_qgis_drop_every_module() -> None:
    """QGIS drops the modules that it saw imported, but misses `from . import name`. Those would outlive an update."""
    package = __name__.split(".")[0]
    tracked = getattr(qgis.utils, "_plugin_modules", {}).get(package)
    if tracked:
        tracked.update(name for name in list(sys.modules) if name.startswith(f"{package}."))
