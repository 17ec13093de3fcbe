"""The colours that share a map stay apart in grey, and for readers with a colour vision deficiency."""

from itertools import combinations

import numpy as np
import pytest
from connected_reserves.plugin.report import palette

# In linear RGB, at full severity: Machado, Oliveira and Fernandes (2009), doi:10.1109/TVCG.2009.113.
SIGHT = {
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
    "grey": [[0.2126, 0.7152, 0.0722]] * 3,
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
MAPS = {
    "roles": [*palette.ROLE_COLOURS.values(), palette.LAND],
    "new land": [palette.EXISTING, palette.NEW, palette.ROLE_COLOURS["locked"], palette.BLUES[1], palette.LAND],
    "four zones": [palette.EXISTING, *palette.zone_colours(4)],
    "changes": [palette.EXISTING, *palette.CHANGE_COLOURS.values(), palette.LAND],
}
MIN_DIFFERENCE = 10  # in CIELAB, where about 2 can just be seen


def seen(colour, sight):
    channels = np.array(list(bytes.fromhex(colour[1:]))) / 255
    linear = np.where(channels > 0.04045, ((channels + 0.055) / 1.055) ** 2.4, channels / 12.92)
    x, y, z = np.cbrt(TO_XYZ @ np.clip(SIGHT[sight] @ linear, 0, 1) / TO_XYZ.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("sight", SIGHT)
@pytest.mark.parametrize("name", MAPS)
def test_no_two_colours_of_a_map_look_alike(name, sight):
    closest = min((np.linalg.norm(seen(a, sight) - seen(b, sight)), a, b) for a, b in combinations(MAPS[name], 2))
    assert closest[0] >= MIN_DIFFERENCE, closest
