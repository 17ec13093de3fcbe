"""Keeps a layer for good: as a GeoPackage of its own, in a folder beside the project. None is ever written twice.

Until the project has a folder, the file is one of its attachments. It does not stay one, since QGIS takes those for
temporary, and warns at every close that they will be lost.
"""

from __future__ import annotations

from contextlib import closing, suppress
from itertools import chain, count
from pathlib import Path
from typing import Any

from qgis.core import QgsDataProvider, QgsProject, QgsVectorFileWriter, QgsVectorLayer
from qgis.PyQt import sip

from ..plugin.core.errors import InputError
from ..plugin.core.words import tr
from ..plugin.formats.columns import free_names
from ..plugin.formats.database import Database
from ..plugin.formats.staging import Staging
from ..plugin.processing import styles
from ..plugin.processing.datasets import read_back
from ..plugin.processing.output.destinations import MAX_FIELDS, writing
from ..plugin.processing.places import Place
from ..plugin.processing.project_files import ATTACHMENT, file_beside, new_file
from ..plugin.processing.record import PROPERTY, Record
from .results import in_legend_order, why_gone
from .scenario import SCOPE

LAST_KEPT = "last_kept"
TABLE = "reserve"


def keep(layer: QgsVectorLayer, name: str, project: QgsProject) -> tuple[QgsVectorLayer, str]:
    """Copy a result into the project, under a name that no other layer has. Returns the copy, and what to say of it."""
    if reason := why_gone(layer):
        raise InputError(reason)
    taken = {other.name() for other in project.mapLayers().values() if other is not layer}
    name = next(free for free in chain([name], (f"{name} ({number})" for number in count(2))) if free not in taken)
    path = new_file(project, name)
    with writing(f"'{name}'"), Staging() as staging:
        staged = staging.beside(path)
        left_out = _write(layer, staged, project)
        staging.add(staged, path)
        staging.commit()
    kept = _dressed(QgsVectorLayer(f"{path}|layername={TABLE}", name, "ogr"), layer)
    kept.setReadOnly(True)
    root = project.layerTreeRoot()
    group = root.findGroup(tr("Scenarios")) or root.insertGroup(0, tr("Scenarios"))
    node = group.insertLayer(0, project.addMapLayer(kept, False))
    node.setItemVisibilityChecked(False)  # or it would hide the next result
    for each, is_open in ((node, False), (group, False), (group, True)):  # the view hears only of a change
        each.setExpanded(is_open)
    if Record.on(kept) is not None:
        project.writeEntry(SCOPE, LAST_KEPT, kept.id())
    if path.name.endswith(ATTACHMENT):
        said = tr("Kept as '{name}'. Save the project, to have it next time.", name=name)
    else:
        said = tr("Kept as '{name}', in {path}.", name=name, path=Path(*path.parts[-2:]))
    if left_out:
        said += " " + tr(
            "{count:,} {count:field is|fields are} left out at the end, since a GeoPackage holds no more.",
            count=left_out,
        )
    return kept, said


def kept_layers(project: QgsProject) -> list[Any]:
    """From the top, where the newest is put."""
    group = project.layerTreeRoot().findGroup(tr("Scenarios"))
    return [] if group is None else [node.layer() for node in group.findLayers() if node.layer() is not None]


def not_kept(project: QgsProject) -> list[Any]:
    """The temporary results of which the project has no lasting copy."""
    found = [(layer, text) for layer in in_legend_order(project) if (text := layer.customProperty(PROPERTY))]
    lasting = {text for layer, text in found if layer.providerType() != "memory"}
    return [layer for layer, text in found if text not in lasting and not why_gone(layer)]


def last_kept(project: QgsProject) -> Any:
    """The last kept result whose shapes are there, or None."""
    layers = [project.mapLayer(project.readEntry(SCOPE, LAST_KEPT)[0]), *kept_layers(project)]
    return next((one for one in layers if one is not None and Record.on(one) is not None and not why_gone(one)), None)


def _write(layer: QgsVectorLayer, path: Path, project: QgsProject) -> int:
    """Write a layer with its style and record. Returns the number of fields that did not fit. Raises OSError."""
    fields, options = layer.fields().names(), QgsVectorFileWriter.SaveVectorOptions()
    key, shape = free_names(["fid", "geom"], fields)
    options.driverName, options.layerName = "GPKG", TABLE
    options.layerOptions = [f"FID={key}", f"GEOMETRY_NAME={shape}"]
    ours_first = sorted(range(len(fields)), key=lambda at: not fields[at].startswith("rsv_"))
    options.attributes = sorted(ours_first[: MAX_FIELDS[".gpkg"]])
    failure, reason, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, str(path), project.transformContext(), options
    )
    if failure:
        raise OSError(reason)
    read_back(path, TABLE, layer.featureCount(), "GPKG")
    written = _dressed(QgsVectorLayer(f"{path}|layername={TABLE}", TABLE, "ogr"), layer)
    styles.save_with_file(written, Place(str(path), TABLE))
    sip.delete(written)
    return len(fields) - len(options.attributes)


def _dressed(copy: QgsVectorLayer, original: QgsVectorLayer) -> QgsVectorLayer:
    copy.setCrs(original.crs())
    copy.setRenderer(original.renderer().clone())
    copy.setCustomProperty(PROPERTY, original.customProperty(PROPERTY, ""))
    return copy


def move_beside(project: QgsProject) -> None:
    """Move the kept results beside the project as it is saved. One that cannot be moved stays attached to it."""
    layers: dict[str, list[Any]] = {}
    for layer in project.mapLayers().values():
        layers.setdefault(Path(Place.parse(layer.source()).path).name, []).append(layer)
    for attached in (Path(path) for path in project.attachedFiles() if path.endswith(ATTACHMENT)):
        if not (users := layers.get(attached.name)):
            project.removeAttachedFile(str(attached))
        elif not any(layer.isEditable() for layer in users) and (path := file_beside(project, users[0].name())):
            with suppress(OSError), Staging() as staging, closing(Database(attached)) as database:
                database.copy_to(staged := staging.beside(path), lambda: None)
                staging.add(staged, path)
                staging.commit()
                for layer in users:
                    source = "|".join([str(path), *layer.source().split("|")[1:]])
                    layer.setDataSource(source, layer.name(), "ogr", QgsDataProvider.ProviderOptions())
                project.removeAttachedFile(str(attached))
