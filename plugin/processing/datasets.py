"""What is asked of GDAL itself: which tables and files a data set has, and whether a new one reads back whole."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ..core.words import tr

STYLES = "layer_styles"  # where QGIS keeps the styles of a database's layers


@contextmanager
def gdal_failures() -> Iterator[None]:
    """Raise OSError for any failure of GDAL, whether or not this QGIS has asked it for exceptions."""
    failures: list[str] = []
    gdal.PushErrorHandler(lambda level, _number, text: failures.append(text) if level >= gdal.CE_Failure else None)
    try:
        yield
    except RuntimeError as error:
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise OSError(failures[0][-200:])


def _open(path: Path | str, flags: int = gdal.OF_VECTOR) -> Any:
    """Open a data set with GDAL; None where the path is not one."""
    dataset = None
    with suppress(OSError), gdal_failures():
        dataset = gdal.OpenEx(str(path), flags)
    return dataset


def _layers(dataset: Any) -> list[Any]:
    layers = [dataset.GetLayer(number) for number in range(dataset.GetLayerCount())] if dataset else []
    return [layer for layer in layers if layer.GetName() != STYLES]


def vector_tables(path: Path | str) -> list[str]:
    dataset = _open(path)
    return [layer.GetName() for layer in _layers(dataset)]


def subdatasets(source: str) -> list[str]:
    """The rasters in a file that has no bands of its own."""
    dataset = _open(source, gdal.OF_RASTER)
    return [name for name, _ in dataset.GetSubDatasets()] if dataset and not dataset.RasterCount else []


def files_behind(source: str) -> list[str]:
    """The files that a raster or a virtual file reads."""
    dataset = _open(source, gdal.OF_VECTOR | gdal.OF_RASTER)
    return list((dataset and dataset.GetFileList()) or [])


def read_back(path: Path, table: str, count: int, driver: str) -> str:
    """Check that all of a table's features can be read, or raise OSError. Returns its name as the file has it."""
    if not (ogr.GetDriverByName(driver) and ogr.GetDriverByName(driver).GetMetadataItem(gdal.DCAP_OPEN)):
        return ""  # GDAL can only write this format
    dataset = _open(path)
    layers = _layers(dataset)
    layer = next((layer for layer in layers if layer.GetName() == table), layers[-1] if layers else None)
    with gdal_failures():
        found = 0 if layer is None else sum(1 for _ in layer)
    if found < count:  # a spreadsheet's heading may count as one more
        raise OSError(
            tr("only {found:,} of {count:,} {count:feature|features} could be read back", found=found, count=count)
        )
    return "" if layer is None else str(layer.GetName())


def delete_table(path: Path, table: str) -> None:
    names = [name.casefold() for name in vector_tables(path)]
    if table.casefold() in names:
        with gdal_failures():
            dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE | gdal.OF_VERBOSE_ERROR)
            if dataset is not None:
                dataset.DeleteLayer(_layers(dataset)[names.index(table.casefold())].GetName())
            del dataset
