"""Colours and legend words, shared by the map layers and the report.

The roles differ in lightness as well as hue, so they stay apart for colour-blind readers and in grey print.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.words import tr

ROLE_COLOURS = {"locked": "#b05fa9", "irreplaceable": "#0b2a5b", "primary": "#4fa3c7", "connector": "#f5c44e"}
ROLE_COLOURS["existing"] = EXISTING = "#1a6337"
NEW = "#4fa3c7"
UNUSABLE = "#e8e4e0"  # it is always hatched too
HATCH = "#8a8178"
CHANGE_COLOURS = {"both": "#bddbb6", "added": "#0b2a5b", "dropped": "#f0a05a"}
BUFFER = "buffer"
BUFFER_COLOUR = "#cfe3c4"
BLUES = ("#dcebf5", "#a9cfe5", "#6fb0d6", "#3580ba", "#0b2a5b")
ORANGES = ("#fff3d6", "#fdcf8f", "#f99d4d", "#de6413", "#67220a")
REDS = ("#fcae91", "#ef3b2c", "#67000d")
PATCH_COLOURS = ("#41ab5d", "#c7e9c0")  # the largest, and the others
STEP_COLOURS = ("#2d004b", "#8462b8", "#d9c2ee")
ZONE_COLOURS = ("#0b2a5b", "#7cc4e4", "#d55e00", "#f0e442", "#cc79a7", "#e69f00", "#009e73", "#8462b8")
GREY = "#aab2b9"
UNSOLVED = "#f4c7c3"
INK = "#1d252c"
OUTLINE = "#44505c"
ACCENT = "#d55e00"
ROUTE = "#7a0177"
LAND = "#eef0f1"


def role_looks(buffered: bool) -> dict[str, tuple[str, str]]:
    """A colour and a label for each role. A buffer is shown as one, whatever its units' own."""
    labels = {
        "existing": tr("Existing reserve"),
        "locked": tr("Locked in"),
        "irreplaceable": tr("Irreplaceable: a target cannot be met without it"),
        "primary": tr("Primary: chosen to meet targets"),
        "connector": tr("Connector: joins the others"),
    }
    looks = {role: (ROLE_COLOURS[role], label) for role, label in labels.items()}
    return {**looks, BUFFER: (BUFFER_COLOUR, tr("Buffer around the core"))} if buffered else looks


def zone_colours(count: int) -> list[str]:
    return list(ZONE_COLOURS[:count]) if count <= len(ZONE_COLOURS) else shades(ZONE_COLOURS, count)


def shades(colours: Sequence[str], count: int) -> list[str]:
    """So many colours, evenly spaced from the first to the last."""
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]).T
    mixed = [np.interp(np.linspace(0, len(colours) - 1, count), range(len(colours)), one) for one in channels]
    return ["#" + bytes(colour).hex() for colour in np.round(mixed).astype(int).T.tolist()]
