"""Writes docs/benchmarks.md and its plot from the stored results."""

import os
import platform
import re
from pathlib import Path

import matplotlib
import numpy as np
from headless import ROOT

matplotlib.use("Agg")

from matplotlib import pyplot

TEMPLATE = Path(__file__).with_name("template.md")
OURS, THEIRS = "#0b2a5b", "#d55e00"


def machine():
    import highspy
    import scipy
    import shapely

    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return (
        f"{model[1] if model else platform.processor()}, {os.cpu_count()} cores, {platform.system()}; "
        f"Python {platform.python_version()}, HiGHS {highspy.Highs().version()}, numpy {np.__version__}, "
        f"SciPy {scipy.__version__}, shapely {shapely.__version__}"
    )


def gap(run):
    return 100 * (1 - run["bound"] / run["cost"])


def is_proved(run):
    return "cost" in run and gap(run) < 1e-6


def outcome(run):
    if run is None:
        return "–"
    if "cost" not in run:
        return f"none in {run['limit']:g} s"
    return f"{run['seconds']:.2f} s" if is_proved(run) else f"gap {gap(run):.2f} % at {run['limit']:g} s"


def table(header, rows):
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [header, ["---"] * len(header), *rows])


def solves(rows):
    header = ["Case", "Units", "Best cost", "Exact method", "Reference", "As published"]
    cells = [
        [
            row["name"],
            f"{row['units']:,}",
            f"{row['exact']['cost']:,.8g}",
            *(outcome(row.get(m)) for m in ("exact", "reference", "published")),
        ]
        for row in rows
    ]
    return table(header, cells)


def proved(rows):
    slow = [row for row in rows if "reference" in row and row["reference"]["seconds"] > 1]
    both = [row["reference"]["seconds"] / row["exact"]["seconds"] for row in slow if is_proved(row["reference"])]
    if not both:
        return solves(rows)
    return (
        f"On the {len(both)} cases that the reference proves in more than 1 s, the exact method is "
        f"**{np.exp(np.mean(np.log(both))):.1f} times faster** (geometric mean; the least is {min(both):.1f}). "
        f"The reference leaves {len(slow) - len(both)} more unproved.\n\n{solves(rows)}"
    )


def large(rows):
    header = ["Case", "Bound", "First reserve", "Ended after", "Longest wait to cancel", "Memory"]
    cells = [
        [
            name,
            f"{run['bound']:,.6g}",
            f"{run['first']:.1f} s",
            f"{run['seconds']:.1f} s",
            f"{run['pause']:.1f} s",
            f"{run['megabytes']:,.0f} MB",
        ]
        for name, run in ((row["name"], row["exact"]) for row in rows)
    ]
    return f"{solves(rows)}\n\n{table(header, cells)}"


def questions(rows):
    cells = [
        [r["name"], f"{r['shared']:.1f} s", f"{r['afresh']:.1f} s", f"{r['afresh'] / r['shared']:.1f}"] for r in rows
    ]
    return table(["Question", "Shared", "Afresh", "Times faster"], cells)


def adjacency(rows):
    cells = [
        [r["name"], f"{r['units']:,}", *(f"{r[key]:.3f} s" for key in ("shapely2", "here", "libpysal"))] for r in rows
    ]
    return table(["Layer", "Units", "Ours, shapely 2", "Ours, the shapely above", "libpysal Rook"], cells)


def reading(rows):
    cells = [[r["name"], f"{r['seconds']:.1f} s", f"{r['bare']:.1f} s" if "bare" in r else "–"] for r in rows]
    return table(["Work", "Ours", "A bare loop over the features"], cells)


def scaling(rows):
    cells = [
        [small["name"], *(f"{r['seconds']:.2f} s, {r['megabytes']:,.0f} MB" for r in (small, big))]
        for small, big in zip(rows, rows[len(rows) // 2 :])
    ]
    return table(["Work", "10,000 units", "100,000 units"], cells)


def plot(results, path):
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(12, 6.2), layout="constrained")
    rows = results.get("proved", {}).get("rows") or results.get("unseen", {}).get("rows", [])
    for method, colour, label in (("reference", THEIRS, "Reference"), ("exact", OURS, "Exact method")):
        for position, row in enumerate(rows):
            if method in row:
                face = colour if is_proved(row[method]) else "white"
                left.semilogx(row[method]["seconds"], position, "o", color=colour, markerfacecolor=face)
        left.plot([], [], "o", color=colour, label=label)
    left.set_yticks(range(len(rows)), [row["name"] for row in rows], fontsize=8)
    left.invert_yaxis()
    left.set_xlabel("Seconds to a proof (hollow: not proved)")
    for row in results.get("large", {}).get("rows", []):
        seconds, costs, bounds = np.array(row["history"]).T
        right.step(seconds, np.maximum(100 * (1 - bounds / costs), 0.01), where="post", label=row["name"])
    right.set(yscale="log", xlabel="Seconds", ylabel="Gap (%)")
    for axes in (left, right):
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8)
    figure.savefig(path, dpi=90)


def write_page(results):
    writers = {
        "unseen": solves,
        **{write.__name__: write for write in (proved, large, questions, adjacency, reading, scaling)},
    }
    parts = {
        name: write(results[name]["rows"]) if results.get(name, {}).get("rows") else "Not measured."
        for name, write in writers.items()
    }
    machines = " / ".join(sorted({result["machine"] for result in results.values()}))
    (ROOT / "docs" / "benchmarks.md").write_text(
        TEMPLATE.read_text(encoding="utf-8").format(machine=machines, **parts), encoding="utf-8"
    )
    plot(results, ROOT / "docs" / "images" / "benchmarks.png")
