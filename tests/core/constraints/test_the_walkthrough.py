"""The constraint in docs/contributing/architecture.md works as that page says, in a copy of the package."""

import re
import shutil
import subprocess
import sys

from headless import ROOT

USE = """
import connected_reserves as reserves, geopandas, pathlib, pytest
from shapely.geometry import box

cells = [box(x, 0, x + 1, 1) for x in range(6)]
frame = geopandas.GeoDataFrame({"sp_a": [0, 0, 1, 0, 0, 0], "road": [1, 0, 0, 1, 0, 1]}, geometry=cells)

def select(count, **options):
    return reserves.select_reserve(frame, "sp_a", accessible="road", min_accessible=count, **options)

assert [(found.cost, found.status) for found in map(select, range(4))] == [(cost, "optimal") for cost in (1, 2, 4, 6)]
assert select(2, buffer=0.5, locked_out=[0, 0, 0, 0, 0, 1]).cost == 4  # the buffer reaches both roads
select(2).report("report.html")
assert "Visitors must be able to reach 2 units." in pathlib.Path("report.html").read_text(encoding="utf-8")
assert "min_accessible : int, default 0" in reserves.alternatives.__doc__
with pytest.raises(reserves.NoReserveError, match=r"Ask for no accessible units"):
    select(4)
with pytest.raises(reserves.InputError, match="ACCESSIBLE"):
    select(1, method="greedy")
"""


def test_one_file_and_one_line_add_a_constraint(tmp_path):
    package = tmp_path / "connected_reserves"
    shutil.copytree(ROOT / "plugin", package / "plugin")
    shutil.copy(ROOT / "__init__.py", package)
    shutil.copy(ROOT / "metadata.txt", package)
    page, folder = (
        (ROOT / "docs" / "contributing" / "architecture.md").read_text(encoding="utf-8"),
        package / "plugin/core/constraints",
    )
    (folder / "access.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], encoding="utf-8")
    with (folder / "__init__.py").open("a", encoding="utf-8") as listing:
        listing.write("from .access import Access\nCONSTRAINTS.append(Access)\n")
    done = subprocess.run([sys.executable, "-c", USE], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
