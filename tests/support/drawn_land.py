"""A small layer, drawn in letters."""

import geopandas
import numpy as np
from shapely.geometry import box


def land(*rows):
    """Square kilometres, numbered row by row.

    A small letter is a unit with that species, P is a park, ~ is locked out, and # costs 20. All else costs 1.
    """
    kinds = np.array(list("".join(rows)))
    cells = [
        box(1e3 * x, -1e3 * y - 1e3, 1e3 * x + 1e3, -1e3 * y) for y in range(len(rows)) for x in range(len(rows[0]))
    ]
    columns = {f"sp_{kind}": 1 * (kinds == kind) for kind in sorted(set(kinds)) if kind.islower()}
    columns.update(price=np.where(kinds == "#", 20, 1), park=kinds == "P", sea=kinds == "~")
    return geopandas.GeoDataFrame(columns, geometry=cells, crs=32631)


def ask(question, frame, **options):
    """With one occurrence of each species wanted."""
    options = {"cost": "price", "target": 1, "solver": "highs", "threads": 1, **options}
    marks = {"existing": "park", "locked_out": "sea"}
    marks = {option: column for option, column in marks.items() if frame[column].any()}
    return question(frame, [name for name in frame if name.startswith("sp_")], **{**marks, **options})
