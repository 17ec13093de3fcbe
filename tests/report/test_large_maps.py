"""On a large layer, small units are painted as pixels."""

import re

import numpy as np
from connected_reserves.plugin.core.geometry import wkb
from connected_reserves.plugin.core.geometry.shapes import read_shapes
from connected_reserves.plugin.report import basemap as maps


def square(x, y, side):
    return wkb.polygon([np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]], float) * side + [x, y]])


def test_a_corridor_narrower_than_a_pixel_shows_and_a_large_unit_keeps_its_outline(monkeypatch):
    monkeypatch.setattr(maps, "MAX_DRAWN_UNITS", 100)
    cells = [square(x, y, 1) for y in range(3) for x in range(3200)]  # half a pixel across
    basemap = maps.Basemap(read_shapes([*cells, None, square(0, 3, 797)]))
    corridor = (np.arange(len(cells) + 2) >= 400) & (np.arange(len(cells) + 2) < 2400)
    page = basemap.draw([(corridor, "#123456", "Corridor")], "Map", np.zeros((0, 2), int))
    ((start, row, length),) = re.findall(r"M(\d+) (\d+)h(\d+)v1", page)
    assert (int(start), int(row)) == (200, 400) and int(length) in (1000, 1001)
    assert len(basemap.definitions()) < 650 and basemap.definitions().count("l398 0") == 1
