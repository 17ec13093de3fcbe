"""Says before a solve when it will not fit in this computer's memory, and what size of unit would."""

from __future__ import annotations

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.geometry.shapes import Shapes
from ..core.run import Run
from ..core.words import figure_up, tr

# An estimate of the peak of a solve on two threads, with its layer read; see docs/limits.md.
FIXED_BYTES = 0.5e9
BYTES_PER_UNIT = 3000
BYTES_PER_AMOUNT = 55
SAFE_SHARE = 0.7  # of the memory; the rest is for the system and other programs
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def installed_bytes() -> float:
    """The memory of this computer, or of the container that it runs in. Infinite where the system does not say."""
    found = [np.inf]
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # a MEMORYSTATUSEX, which begins with its own length
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            found.append(status[1])
    else:
        with suppress(ValueError, OSError):
            found.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            found.append(int(Path(path).read_text(encoding="ascii")))
    return float(min(size for size in found if size > 0))


def check_memory(shapes: Shapes, amounts: int, copies: int, run: Run) -> None:
    """Refuse a plan that needs more than there is, and warn of one that comes near. Each zone makes a copy of it."""
    variable, installed = copies * (BYTES_PER_UNIT * shapes.unit_count + BYTES_PER_AMOUNT * amounts), installed_bytes()
    room = max(SAFE_SHARE * installed - FIXED_BYTES, FIXED_BYTES)
    if variable <= room:
        return
    count = int(float(f"{0.9 * shapes.unit_count * room / variable:.2g}"))
    if shapes.ruler.on_earth:
        area = figure_up(float(f"{shapes.ground_areas.sum() / count:.2g}"))
        advice = tr("Units of {area} km² would fit, which makes about {count:,}.", area=area, count=count)
    else:
        advice = tr("About {count:,} larger units would fit.", count=count)
    values = {"needed": (FIXED_BYTES + variable) / 1e9, "installed": installed / 1e9, "advice": advice}
    if FIXED_BYTES + variable > installed:
        text = tr(
            "This plan needs about {needed:.1f} GB of memory, and the computer has {installed:.1f} GB. {advice} "
            "Make them with 'Make planning units', or plan region by region."
        )
        raise InputError(text, count=count, **values)
    text = tr(
        "This plan needs about {needed:.1f} GB of the computer's {installed:.1f} GB of memory. Save your project, and "
        "close other programs. {advice}"
    )
    run.warn(text, **values)
