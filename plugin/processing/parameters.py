"""Options and outputs as Processing parameters. It needs only QGIS, so it loads even where SciPy is missing."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

from qgis import core

from ..core import options as kinds
from ..core.options import Option
from ..core.words import tr
from .compat import LINES, POLYGONS, TABLES

# The model designer calls a stored step invalid if it lacks one of these. So every parameter added since is optional.
MANDATORY = {
    *("TARGET_KIND", "TARGET", "COUNT", "WITHIN", "DIFFERENCE", "MAX_PIECES", "TIME_LIMIT", "MIN_PIECE_UNITS", "GAP"),
    *("ADJACENCY", "MIN_SHARED_LENGTH", "UNREACHABLE", "BOUNDARY_PENALTY", "METHOD", "TAIL_PENALTY", "BLOCK_SIZE"),
    *("RING_WIDTH", "AGGREGATIONS", "SOLVER", "SEED", "THREADS", "RASTER_KIND", "MEASURE", "THRESHOLD", "UNITS"),
    *("SPECIES_COUNT", "PACKAGE"),
}
ADDED_LATER = {"comparemethods": ("MAX_PIECES", "MIN_PIECE_UNITS")}
GEOMETRIES = {"polygons": POLYGONS, "lines": LINES}


@dataclass(frozen=True)
class Output:
    name: str
    label: str
    help: str
    kind: Any = POLYGONS  # or "html", "xlsx", "pdf", "folder"
    optional: bool = False
    usual: bool = False  # optional, but made unless the planner skips it


COVERAGE = Output(
    "COVERAGE",
    "Coverage",
    "A row for each species: its target, how much the reserve holds, whether that meets the target, "
    "and how much is in its largest patch.",
    TABLES,
    optional=True,
)
CROSSINGS = Output(
    "CROSSINGS",
    "Crossings relied on",
    "A line for each crossing or drawn link that holds the reserve together, with the length of its gap in metres. "
    "As a temporary layer, it is added to the map only if there are any.",
    LINES,
    usual=True,
)
PINCH_POINTS = Output(
    "PINCH_POINTS",
    "Pinch points",
    "The units whose loss would split the reserve, with how much each would cut off: in units (rsv_cut), and in km² "
    "(rsv_cutkm2).",
    optional=True,
)
LOCKED_OUT_LAND = Output(
    "LOCKED_OUT_LAND",
    "Locked-out land",
    "The units that are locked out, with their ids, to show why the reserve goes round them. As a temporary layer, it "
    "is added to the map only if there are any.",
    usual=True,
)
PATCHES = Output(
    "PATCHES",
    "Habitat patches",
    "Every patch of the connected species within the reserve, with what it holds. "
    "Where no species is connected, each species' largest patch.",
    optional=True,
)
REPORT = Output(
    "REPORT",
    "Report",
    "One file to read, print or send: a few pages for a committee, and an appendix with every species and unit.",
    "html",
    optional=True,
)
SPREADSHEET = Output(
    "SPREADSHEET",
    "Spreadsheet",
    "All of the report's tables as one workbook, with their figures in full: sites, species, units and the rest.",
    "xlsx",
    optional=True,
)


def is_a_file(value: Any) -> bool:
    """Whether a value names a file. A File Geodatabase counts as one."""
    return isinstance(value, str) and (
        os.path.isfile(value) or (value.lower().endswith(".gdb") and os.path.isdir(value))
    )


class DownloadParameter(core.QgsProcessingParameterFeatureSource):
    """A layer parameter that also takes a zip which QGIS cannot open, such as one of a geodatabase or of other zips."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        is_a_zip = str(value).lower().endswith(".zip") and is_a_file(str(value).removeprefix("/vsizip/"))
        return is_a_zip or bool(super().checkValueIsAcceptable(value, context))


class RastersParameter(core.QgsProcessingParameterMultipleLayers):
    """A raster parameter that also takes a NetCDF file with several variables, which QGIS does not see as a layer."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        values = value if isinstance(value, list) else [value]
        others = [one for one in values if not (is_a_file(one) and one.lower().endswith(".nc"))]
        if len(others) == len(values):
            return bool(super().checkValueIsAcceptable(value, context))
        return not others or bool(super().checkValueIsAcceptable(others, context))


def parameter_for(item: Option | Output, algorithm: str) -> Any:
    parameter = _destination(item) if isinstance(item, Output) else _input(item, ADDED_LATER.get(algorithm, ()))
    parameter.setHelp(tr(item.help))
    if isinstance(item, Option) and item.advanced:
        parameter.setFlags(parameter.flags() | core.QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def _destination(output: Output) -> Any:
    name, label = output.name, tr(output.label)
    flags = {"optional": output.optional or output.usual, "createByDefault": output.usual or not output.optional}
    files = {"html": tr("HTML files (*.html)"), "xlsx": tr("Workbooks (*.xlsx)"), "pdf": tr("PDF files (*.pdf)")}
    if output.kind in files:
        return core.QgsProcessingParameterFileDestination(name, label, files[output.kind], **flags)
    if output.kind == "folder":
        return core.QgsProcessingParameterFolderDestination(name, label)
    return core.QgsProcessingParameterFeatureSink(name, label, output.kind, **flags)


def _input(option: Option, added_later: tuple[str, ...]) -> Any:
    name, label, default = option.name, tr(option.label), option.default
    optional = not option.required and (default is None or name not in MANDATORY or name in added_later)
    if isinstance(option, kinds.Number):
        types = core.QgsProcessingParameterNumber.Type
        kind = types.Integer if option.integral else types.Double
        limits = {
            key: limit
            for key, limit in (("minValue", option.minimum), ("maxValue", option.maximum))
            if abs(limit) < 2**31
        }
        return core.QgsProcessingParameterNumber(name, label, kind, default, optional, **limits)
    if isinstance(option, kinds.Choice):
        choices = [tr(choice) for choice in option.choices.values()]
        return core.QgsProcessingParameterEnum(
            name, label, choices, isinstance(option, kinds.Choices), default, optional
        )
    if isinstance(option, kinds.Flag):
        return core.QgsProcessingParameterBoolean(name, label, default, optional)
    if isinstance(option, kinds.Field):
        return core.QgsProcessingParameterField(
            name, label, None, option.parent, allowMultiple=option.many, optional=True
        )
    if isinstance(option, kinds.Formula):
        return core.QgsProcessingParameterExpression(name, label, None, "INPUT", optional)
    if isinstance(option, kinds.Layer) and option.takes_downloads:
        return DownloadParameter(name, label, [POLYGONS], None, optional)
    if isinstance(option, kinds.Layer):
        return core.QgsProcessingParameterFeatureSource(name, label, [GEOMETRIES[option.geometry]], None, optional)
    if isinstance(option, (kinds.TableOption, kinds.RecordSource)):
        from ..formats.reader import FILE_SUFFIXES
        from ..formats.record_files import RECORD_SUFFIXES
        from .tables import TableParameter

        return TableParameter(name, label, FILE_SUFFIXES if isinstance(option, kinds.TableOption) else RECORD_SUFFIXES)
    if isinstance(option, kinds.RasterLayer):
        return core.QgsProcessingParameterRasterLayer(name, label, None, optional)
    if isinstance(option, kinds.Crs):
        return core.QgsProcessingParameterCrs(name, label, None, optional)
    if isinstance(option, kinds.Rasters):
        return RastersParameter(name, label, core.QgsProcessing.SourceType.TypeRaster, None, optional)
    if isinstance(option, kinds.Folder):
        folder = core.QgsProcessingParameterFile.Behavior.Folder
        return core.QgsProcessingParameterFile(name, label, folder, optional=optional)
    if isinstance(option, kinds.File):
        return core.QgsProcessingParameterFile(name, label, optional=optional)
    return core.QgsProcessingParameterString(name, label, default, isinstance(option, kinds.Lines), optional)


GOAL_TABLES = (
    Output(
        "LIMITS",
        "Limits reached",
        "A row for each limit in each of its regions: the minimum, the maximum, the value reached, its percent of the "
        "total, and whether the limit is met.",
        TABLES,
        optional=True,
    ),
    Output(
        "BY_REGION",
        "Figures by region",
        "A row for each region that the targets or a limit go by: the reserve's units, area, percent of the region and "
        "cost there, and the targets met.",
        TABLES,
        optional=True,
    ),
    Output(
        "INDICES",
        "Connectivity indices",
        "With a dispersal distance: ECA, PC, IIC and ProtConn, before and after the plan.",
        TABLES,
        optional=True,
    ),
)
ROUTES = Output(
    "ROUTES",
    "Routes",
    "A line for the route between each two existing or locked-in areas that are neighbours, or each pair that you "
    "drew: its length in metres, that length with the resistance, the shortest possible, and its detour in "
    "percent.",
    LINES,
    optional=True,
)
BORDER_CURVE = Output(
    "BORDER_CURVE",
    "Border by cost",
    "Where a compact shape is asked for: the cost and the outer border of the reserves that were found on the way. "
    "The report has it as a chart.",
    TABLES,
    optional=True,
)


ZONE_FIGURES = Output(
    "TABLE",
    "Figures by zone",
    "A row for each zone: its units, area, percent of the layer, cost and pieces.",
    TABLES,
    usual=True,
)
