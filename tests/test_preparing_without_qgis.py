"""From synthetic files to a reserve with the Python functions alone, so that other systems run this too."""

import zipfile

import connected_reserves as reserves
import geopandas
import numpy as np
import pytest
import rasterio
from rasterio.transform import from_origin
from shapely.geometry import box

WEST, NORTH = 5e5, 5e6


def raster(path, values):
    layout = {"width": 6, "height": 2, "count": 1, "dtype": "float32", "crs": "EPSG:32631", "nodata": -1}
    with rasterio.open(path, "w", "GTiff", transform=from_origin(WEST, NORTH, 1000, 1000), **layout) as file:
        file.write(np.tile(np.float32(values), (1, 2, 1)))
    return path


def test_from_rasters_and_a_zip_of_ranges_to_a_reserve(tmp_path):
    cost, parks = raster(tmp_path / "cost.tif", [1, 1, 2, 2, 3, 3]), raster(tmp_path / "parks.tif", [1, 1, 0, 0, -1, 0])
    units = reserves.make_units(cost_raster=cost, existing_raster=parks, shape="squares", area=4)
    assert (list(units["cost"]), list(units["existing"])) == ([4, 8, 12], [1, 0, 0])

    (folder := tmp_path / "species").mkdir()
    raster(folder / "Mus.fictus.tif", [0, 0, 0.5, 0.5, 0, 0])
    for number, name in enumerate(["Avis una", "Rana duo"]):
        square = box(WEST + 4000 * number + 500, NORTH - 1500, WEST + 4000 * number + 1500, NORTH - 500)
        part = geopandas.GeoDataFrame({"SCI_NAME": [name]}, geometry=[square], crs=32631)
        part.to_crs(4326).to_file(tmp_path / f"data_{number}.shp")
    with zipfile.ZipFile(tmp_path / "ranges.zip", "w") as archive:
        for file in tmp_path.glob("data_*"):
            archive.write(file, file.name)
    found = reserves.add_species(units, ranges=tmp_path / "ranges.zip", species_folder=folder, measure="amount")
    assert list(found.species["field"]) == ["sp_Avis_una", "sp_Rana_duo", "sp_Mus.fictus"]
    assert list(found.species["total"]) == pytest.approx([1, 1, 2], rel=0.002)

    targets = reserves.make_targets(found, "sp_*")
    assert reserves.select_reserve(found, "sp_*", cost="cost", existing="existing", target_table=targets).cost == 20
    assert list(reserves.split_units(found).units["cost"]) == [4, 8, 12]
