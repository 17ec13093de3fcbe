"""Starts QGIS with the plugin but no window, for scripts, benchmarks and tests."""

import importlib.util
import os
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_alive = []


def import_plugin():
    """The repository as the package `connected_reserves`, whatever its folder is called."""
    if "connected_reserves" not in sys.modules:
        spec = importlib.util.spec_from_file_location("connected_reserves", ROOT / "__init__.py")
        sys.modules["connected_reserves"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["connected_reserves"])
    return sys.modules["connected_reserves"]


def start_qgis():
    """Returns QGIS's `processing` module. The profile is a fresh one, so no user's settings are touched."""
    if not _alive:
        os.environ.setdefault("QT_QPA_PLATFORM", "xcb" if os.environ.get("DISPLAY") else "offscreen")
        profile = tempfile.TemporaryDirectory(prefix="reserves-profile-")
        os.environ["QGIS_CUSTOM_CONFIG_PATH"] = os.environ["XDG_CONFIG_HOME"] = profile.name
        os.environ.setdefault("XDG_RUNTIME_DIR", profile.name)
        from qgis.core import QgsApplication

        application = QgsApplication([], True)
        application.initQgis()
        sys.path.append(str(Path(application.pkgDataPath()) / "python" / "plugins"))
        from processing.core.Processing import Processing

        Processing.initialize()
        plugin = import_plugin().classFactory(None)
        plugin.initProcessing()
        _alive.extend([profile, application, plugin])
    import processing

    return processing


def leave(status=0):
    """End the process. PyQGIS can crash while Python tears its objects down, which would hide the real status."""
    sys.stdout.flush()
    sys.stderr.flush()
    if _alive:
        _alive[0].cleanup()
    os._exit(status)


def draw_map(layers, path, title, size=(1200, 760)):
    """A PNG of the layers, first on top, with QGIS's own legend beside it."""
    from qgis.core import (
        QgsLayerTree,
        QgsLayerTreeModel,
        QgsLegendRenderer,
        QgsLegendSettings,
        QgsMapRendererSequentialJob,
        QgsMapSettings,
        QgsRenderContext,
    )
    from qgis.PyQt.QtCore import QSize
    from qgis.PyQt.QtGui import QColor, QImage, QPainter

    width, height = size
    legend_width = 430
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[-1].crs())
    settings.setOutputSize(QSize(width - legend_width, height))
    settings.setExtent(layers[-1].extent().buffered(0.02 * layers[-1].extent().width()))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = QImage(width, height, QImage.Format.Format_RGB32)
    image.fill(QColor("white"))
    painter = QPainter(image)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.drawImage(0, 0, job.renderedImage())
    tree = QgsLayerTree()
    for layer in layers:
        tree.addLayer(layer)
    model, legend = QgsLayerTreeModel(tree), QgsLegendSettings()
    legend.setTitle(title)
    context = QgsRenderContext.fromQPainter(painter)
    painter.translate(width - legend_width, height / 3)
    painter.scale(context.scaleFactor() * 0.9, context.scaleFactor() * 0.9)
    QgsLegendRenderer(model, legend).drawLegend(context)
    painter.end()
    image.save(str(path))
