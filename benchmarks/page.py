"""Writes docs/benchmarks.md and its plot from the stored results."""

import os
import platform
import re
from pathlib import Path

import matplotlib
import numpy as np
from headless import ROOT

matplotlib.use("Agg")

from matplotlib import cycler, pyplot

TEMPLATE = Path(__file__).with_name("template.md")
EARLY_SECONDS = 30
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
    def cells(row, run):
        cost, bound, end = f"{run['cost']:,.6g}", f"{run['bound']:,.6g}", outcome(run)
        early = (
            f"{[cost for seconds, cost, _ in row['history'] if seconds <= EARLY_SECONDS][-1]:,.6g}"
            if run["first"] <= EARLY_SECONDS
            else "–"
        )
        if "met" in run:
            early, cost, bound = "–", f"{run['met']:g} targets", f"at most {run['most_met']:g}"
            end = end if run["met"] == run["most_met"] else f"open at {run['limit']:g} s"
        first = "–" if "met" in run else f"{run['first']:.1f} s"
        return [row["name"], f"{row['units']:,}", first, early, cost, bound, end]

    header = ["Case", "Units", "First reserve", f"Cost at {EARLY_SECONDS} s", "Cost", "Bound", "Proof"]
    runs = [row["exact"] for row in rows]
    return (
        f"{table(header, map(cells, rows, runs))}\n\n"
        f"A cancel would have waited {max(run['pause'] for run in runs):.1f} s at most. The first process took "
        f"{max(run['megabytes'] for run in runs):,.0f} MB at most."
    )


def countries(rows):
    def cells(row, run):
        early = [cost for seconds, cost, _ in row["history"] if seconds <= EARLY_SECONDS]
        return [
            row["name"],
            f"{row['units']:,}",
            f"{run['first']:.1f} s",
            f"{run['near']:.0f} s",
            f"{early[-1]:,.6g}" if early else "–",
            f"{run['cost']:,.6g}",
            f"{run['seconds']:.0f} s" if is_proved(run) else f"gap {gap(run):.2f} % at {run['seconds']:.0f} s",
            f"{run['gigabytes']:.1f} GB" if run["gigabytes"] else "–",
        ]

    header = ["Case", "Units", "First reserve", "Within 2 % of the final cost", f"Cost at {EARLY_SECONDS} s", "Cost"]
    return table([*header, "Proof", "Memory"], [cells(row, row["exact"]) for row in rows])


def scattered(rows):
    def cell(run):
        if run is None or "cost" not in run:
            return outcome(run)
        return f"{run['cost']:,.6g}; {outcome(run) if run['bound'] > 0 else 'no useful bound'}"

    return table(
        ["Case", "Exact method", "Plain MILP"], [[r["name"], cell(r["exact"]), cell(r.get("plain"))] for r in rows]
    )


def groups(rows):
    def cell(run):
        return outcome(run) if "cost" in run else "not proved"

    ours, theirs = (sum(is_proved(row[method]) for row in rows) for method in ("exact", "steinerpy"))
    cells = [
        [r["name"], f"{r['units']:,}", f"{r['exact']['cost']:,g}", cell(r["exact"]), cell(r["steinerpy"])] for r in rows
    ]
    return (
        f"Of {len(rows)} cases, the exact method proves **{ours}** and steinerpy {theirs}.\n\n"
        f"{table(['Case', 'Units', 'Best cost', 'Exact method', 'steinerpy'], cells)}"
    )


def cores(rows):
    def seconds(row, run):
        return f"{run['seconds']:.1f} s" + " (not reached)" * (gap(run) > row["gap"] + 1e-6)

    ratios = [row["one"]["seconds"] / row["two"]["seconds"] for row in rows]
    cells = [
        [row["name"], f"{row['gap']:g} %", seconds(row, row["one"]), seconds(row, row["two"]), f"{ratio:.1f}"]
        for row, ratio in zip(rows, ratios)
    ]
    return (
        f"Two threads reach the gap **{np.exp(np.mean(np.log(ratios))):.1f} times sooner** (geometric mean).\n\n"
        f"{table(['Case', 'Gap', 'One thread', 'Two threads', 'Times sooner'], cells)}"
    )


def wildlife(rows):
    cells = [
        [
            row["name"],
            f"{row['units']:,}",
            f"{run['first']:.1f} s",
            f"{run['cost']:,.6g}",
            f"{run['bound']:,.6g}",
            outcome(run),
        ]
        for row, run in ((row, row["exact"]) for row in rows)
    ]
    return table(["Case", "Units", "First reserve", "Cost", "Bound", "Proof"], cells)


def spending(rows):
    return table(["Case", "Time", "Result"], [[r["name"], f"{r['seconds']:.1f} s", r["said"]] for r in rows])


def goals(rows):
    cells = [[r["name"], f"{r['first']:.1f} s" if r["first"] else "", f"{r['seconds']:.1f} s", r["said"]] for r in rows]
    return table(["Case", "First valid plan", "Time", "Result"], cells)


def questions(rows):
    cells = [
        [r["name"], f"{r['shared']:.1f} s", f"{r['afresh']:.1f} s", f"{r['afresh'] / r['shared']:.1f}"] for r in rows
    ]
    return table(["Question", "Shared", "Afresh", "Times faster"], cells)


def limits(rows):
    def cell(name, limit):
        own = [row for row in rows if (row["name"], row["limit"]) == (name, limit)]
        return f"{max(0, *(row['seconds'] - max(limit, row['first'] or 0) for row in own)):.1f} s"

    seconds, names = sorted({row["limit"] for row in rows}), dict.fromkeys(row["name"] for row in rows)
    header = ["Question", *(f"Over a limit of {limit} s" for limit in seconds), "First reserve"]
    latest = {name: max(row["first"] or 0 for row in rows if row["name"] == name) for name in names}
    return table(header, [[name, *(cell(name, limit) for limit in seconds), f"{latest[name]:.1f} s"] for name in names])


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
    right.set_prop_cycle(cycler(linestyle=["-", "--"]) * cycler(color=pyplot.cm.tab10.colors))
    for row in [row for row in results.get("large", {}).get("rows", []) if "met" not in row["exact"]]:
        seconds, costs, bounds = np.array(row["history"]).T
        right.step(seconds, np.maximum(100 * (1 - bounds / costs), 0.01), where="post", label=row["name"])
    right.set(xscale="log", yscale="log", xlabel="Seconds", ylabel="Gap (%)")
    for axes in (left, right):
        axes.grid(alpha=0.3)
        axes.legend(fontsize=7)
    figure.savefig(path, dpi=90)


def write_page(results):
    writers = {
        "unseen": solves,
        "zones": goals,
        "corridors": goals,
        **{
            write.__name__: write
            for write in (
                proved,
                large,
                countries,
                scattered,
                wildlife,
                spending,
                goals,
                groups,
                cores,
                questions,
                limits,
                adjacency,
                reading,
                scaling,
            )
        },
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
