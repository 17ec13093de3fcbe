"""A plan that will not fit in memory is refused before the solve, with a size of unit that does fit."""

import re

import psutil
import pytest
from connected_reserves import InputError, Monitor, make_units, select_reserve
from connected_reserves.plugin.request import memory
from geopandas import GeoSeries
from shapely.geometry import box

REGION = GeoSeries([box(500_000, 0, 540_000, 40_000)], crs="EPSG:32631")


class Warnings(Monitor):
    def __init__(self):
        self.texts = []

    def warn(self, text):
        self.texts.append(text)


def plan(area):
    units, monitor = make_units(boundary=REGION, shape="squares", area=area).assign(sp_a=1), Warnings()
    select_reserve(units, "sp_*", method="quick", monitor=monitor)
    return monitor.texts


@pytest.fixture
def with_memory(monkeypatch):
    """A computer of so many GB, on which a unit takes 5 MB."""
    monkeypatch.setattr(memory, "BYTES_PER_UNIT", 5e6)
    return lambda gigabytes: monkeypatch.setattr(memory, "installed_bytes", lambda: gigabytes * 1e9)


def test_the_advice_of_a_refusal_works(with_memory):
    with_memory(4)
    with pytest.raises(InputError) as refusal:
        plan(1)
    assert refusal.value.values["needed"] == pytest.approx(8.5, rel=0.1)
    assert plan(float(re.search(r"Units of ([\d.]+) km²", str(refusal.value))[1])) == []


def test_a_plan_that_barely_fits_runs_with_a_warning(with_memory):
    with_memory(10)
    (warning,) = plan(1)
    assert "Save your project" in warning


def test_the_memory_of_this_computer_is_found():
    assert 1e8 < memory.installed_bytes() <= psutil.virtual_memory().total * 1.01
