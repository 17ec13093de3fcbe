"""Asks each question, through the Python API, of seeded layers that often have no reserve, and follows the advice."""

import re

import connected_reserves as reserves
import geopandas
import numpy as np
import pandas as pd
from connected_reserves.plugin.request.options import option
from shapely.geometry import box

QUESTIONS = ["select_reserve", "maximise_coverage", "phase_reserve", "evaluate_reserve", "alternatives"]
QUESTIONS += ["replacement_cost", "cost_of_connection", "compare_methods", "select_by_region"]
KINDS = {words: kind for kind, words in option("CONNECTION").choices.items()}
# What a planner would type in, for the words of each piece of advice.
CHANGES = {
    "connection": (r"connection to '(.+?)'", lambda words: {"connection": KINDS[words]}),
    "pieces": (r"allow (\d+) pieces", lambda count: {"max_pieces": int(count)}),
    "crossing": (r"crossing distance of ([\d,.]+)", lambda metres: {"crossing": float(metres.replace(",", ""))}),
    "minimum size": (r"(MIN_PIECE_UNITS)", lambda _: {"min_piece_units": 1, "min_piece_area": 0}),
    "targets in": (r"(TARGETS_IN)", lambda _: {"targets_in": "reserve"}),
    "buffer": (r"(BUFFER)", lambda _: {"buffer": 0}),
    "lower": (r"(UNREACHABLE)", lambda _: {"unreachable": "lower"}),
    "exact": (r"with the (exact) method", lambda _: {"method": "exact"}),
    "distances": (r"(TARGET_TABLE)", lambda _: {}),
}


def broken_layer(rng):
    """Two rows of cells, with gaps between the columns, and columns of very different widths."""
    count = int(rng.integers(4, 8))
    widths = 1000 * np.where(rng.random(count) < 0.15, 1e-5, 1)
    west = 5e5 + np.r_[0, np.cumsum(widths + rng.choice([0, 0, 300, 1500], count))[:-1]]
    cells = [box(x, 5e6 + y, x + width, 5e6 + y + 1000) for x, width in zip(west, widths) for y in (0, 1000)]
    size, columns = len(cells), {}
    for name in "abc":
        holds = (rng.random(size) < 0.3) | (np.arange(size) == rng.integers(size))
        columns[f"sp_{name}"] = holds * 10 ** rng.uniform(*rng.choice([(0, 1), (-6, 6)]), size)
    state = rng.choice(["free", "lock", "out", "park"], size, p=[0.72, 0.12, 0.08, 0.08])
    columns.update({name: state == name for name in ("lock", "out", "park")}, zone="all")
    columns.update(cost=np.round(10 ** rng.uniform(0, rng.choice([1, 12]), size)), drawn=np.arange(size) % 5 == 0)
    return geopandas.GeoDataFrame(columns, geometry=cells, crs=32631)


def settings_for(question, frame, rng):
    options = {"cost": "cost", "target_kind": "percent", "target": rng.choice([30, 70]), "solver": "highs"}
    options.update(locked_in="lock", locked_out="out", existing="park", threads=1, time_limit=20)
    shapes = {
        "connection": rng.choice(["existing", "islands", "any"]),
        "min_piece_units": 3,
        "min_piece_area": 2.5,
        "buffer": 1,
        "connected_species": "sp_a",
    }
    options.update({name: value for name, value in shapes.items() if rng.random() < 0.25})
    options["targets_in"] = rng.choice(["reserve", "core"]) if "buffer" in options else "reserve"
    if question in ("select_reserve", "phase_reserve", "select_by_region"):
        plain = [] if shapes.keys() & options.keys() else ["greedy", "published", "set_cover"]
        options["method"] = rng.choice(["exact", "quick", "two_stage", *plain])
    own = {
        "maximise_coverage": {"budget": rng.choice(frame.cost) * 2, "objective": rng.choice(["targets", "shortfall"])},
        "evaluate_reserve": {"reserve": "drawn"},
        "cost_of_connection": {"max_pieces": int(rng.integers(1, 3))},
        "select_by_region": {"region_field": "zone"},
    }
    return {name: np.asarray(value).item() for name, value in {**options, **own.get(question, {})}.items()}


def refusal(question, frame, options):
    """Why the question gives no reserve; empty if it gives one."""
    try:
        found = getattr(reserves, question)(frame, "sp_*", **options)
    except reserves.NoReserveError as error:
        return str(error)
    if question == "select_by_region":
        return "" if found.reserves else found.table["message"][0]
    return (
        next(text for text in found.warnings if "cannot be completed" in text) if found.status == "impossible" else ""
    )


def follow(question, seed):
    """The kinds of advice that were given. It raises where one of them gives no reserve."""
    rng = np.random.default_rng([14, seed])
    frame, kinds = broken_layer(rng), []
    options = settings_for(question, frame, rng)
    message = refusal(question, frame, options)
    if enough := re.search(r"A budget of ([\d,.e+]+) is enough", message):
        kinds.append("budget")
        assert not refusal(question, frame, {**options, "budget": float(enough[1].replace(",", ""))}), message
    for offer in re.findall(r"\n\(\d+\) (.*)", message):
        changed = dict(options)
        for kind, (pattern, change) in CHANGES.items():
            if found := re.search(pattern, offer[0].lower() + offer[1:]):
                kinds.append(kind)
                changed.update(change(found[1]))
        if "TARGET_TABLE" in offer:
            distances = re.findall(r"(sp_\w) ([\d.]+) m", message)
            changed["target_table"] = pd.DataFrame(distances, columns=["species", "crossing"])
        assert changed.keys() != options.keys() or changed != options, f"advice that is not understood here: {offer}"
        assert not (again := refusal(question, frame, changed)), f"{offer} Then: {again}"
    return kinds
