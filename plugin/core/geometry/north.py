"""Which way north lies on a map."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Values

STEP = 0.01  # degrees of latitude


def tilt(centre: Values, to_degrees: Callable[[Values], Values], to_map: Callable[[Values], Values]) -> float | None:
    """How far north is turned clockwise from the map's up at a point, in radians. None at a pole, or off the globe."""
    ((longitude, latitude),) = to_degrees(centre[None]).tolist()
    if not abs(latitude) < 90 - STEP:
        return None
    south, north = to_map(np.array([[longitude, latitude - STEP], [longitude, latitude + STEP]]))
    angle = float(np.arctan2(*(north - south)))
    return angle if np.isfinite(angle) else None
