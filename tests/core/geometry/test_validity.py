"""The quick test for valid cells, against GEOS."""

import numpy as np
import pytest
from connected_reserves.plugin.core.geometry import wkb


@pytest.mark.parametrize("corners", [3, 4, 5, 6])
@pytest.mark.parametrize("as_wkb", [wkb.polygon, lambda rings: wkb.multipolygon([rings])])
def test_validity_agrees_with_geos(corners, as_wkb, monkeypatch):
    monkeypatch.setattr(wkb, "VECTORISED", False)
    rng = np.random.default_rng(corners)
    angles = 2 * np.pi * np.arange(corners) / corners
    regular = np.c_[np.cos(angles), np.sin(angles)]
    rings = [regular, regular[::-1], regular[2 * np.arange(corners) % corners]]  # the last is a star, or doubles back
    rings += [regular + rng.normal(0, 0.4, regular.shape) for _ in range(100)]
    rings += [1.0 * rng.integers(3, size=regular.shape) for _ in range(100)]
    wkbs = [as_wkb([np.r_[ring, ring[:1]]]) for ring in rings]
    expected = [wkb.load(one).is_valid for one in wkbs]
    assert wkb.validity([*wkbs, None]) == [*expected, False] and not all(expected)
    assert wkb._plainly_convex(wkbs)[:2] == [True, True]
