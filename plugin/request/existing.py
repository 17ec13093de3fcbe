"""Which units are reserved already, from a field or from polygons."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Mask, Matrix
from ..core.errors import InputError
from ..core.geometry.polygon_shares import Covering, NoOverlapError
from ..core.tolerances import COORDINATE_TOLERANCE
from ..core.words import count_units, figure, listing, rounded, tr
from ..formats.columns import NAME_COLUMNS, id_column
from ..formats.table import cell_text
from .layers import LayerRequest

PARK_NAME_COLUMNS = (*NAME_COLUMNS, "name_eng", "park_name", "unit_nm")


def read_existing(request: LayerRequest) -> tuple[Mask, dict[int, str]]:
    """The units; and for each that lies in a named polygon, that name."""
    existing, name = request.units.flags("EXISTING"), "EXISTING_AREAS"
    if not request.given(name):
        return existing, {}
    try:
        shares = (covering := request.cover(name)).shares()
        taken = _covered(request, name, covering, shares)
        return existing | taken, _park_names(request, covering, shares, taken)
    except NoOverlapError as error:  # as in a batch, where some region has no park
        request.run.warn(str(error))
        return existing, {}


def _park_names(request: LayerRequest, covering: Covering, shares: Matrix, taken: Mask) -> dict[int, str]:
    drawn = request.source.drawn(request.options["EXISTING_AREAS"])
    if (field := id_column(drawn.fields, PARK_NAME_COLUMNS)) is None or not taken.any():
        return {}
    request.run.log("The field '{name}' was taken for the names of the existing reserves.", name=field)
    column, units = drawn.fields.index(field), np.flatnonzero(taken)
    names = {key: cell_text(cells[column]) for key, _, cells in drawn.features(covering.overlay.frame)}
    largest = np.asarray(shares[:, units].argmax(axis=0)).ravel().tolist()
    return {unit: name for unit, cover in zip(units.tolist(), largest) if (name := names.get(covering.names[cover]))}


def covered(request: LayerRequest, name: str) -> Mask:
    return _covered(request, name, covering := request.cover(name), covering.shares())


def _covered(request: LayerRequest, name: str, covering: Covering, each: Matrix) -> Mask:
    run, title, minimum = request.run, request.title(name), request["COVER_SHARE"]
    shapes = request.units.shapes
    if name != "EXISTING_AREAS" and (same := covering.same_units(each)) is not None:
        run.log(
            "{option}: they are planning units themselves: {units}.", option=title, units=count_units(int(same.sum()))
        )
        return same
    share = np.minimum(covering.together(), 1)
    taken, area = (share > 0) & (share >= minimum / 100 - COORDINATE_TOLERANCE), share * shapes.unit_areas
    if name != "EXISTING_AREAS" and not taken.any():
        raise InputError(
            "{option}: a unit counts only if the polygons cover {rule} of it, and the most that they cover is "
            "{maximum} %. Lower '{share}', or cut the units along their borders with 'Make planning units'.",
            option=title,
            rule=tr("half") if minimum == 50 else f"{figure(minimum)} %",
            maximum=figure(np.floor(1000 * share.max() + COORDINATE_TOLERANCE) / 10),
            share=request.title("COVER_SHARE"),
        )
    (run.log if np.isclose(share, taken).all() and name != "EXISTING_AREAS" else run.note)(
        "{option}: they cover {rule} of {units}. Of their {total} {unit} within the planning units, that "
        "takes in {inside} and leaves out {outside}. It also counts {extra} of other land as reserved.",
        option=title,
        rule=tr("at least {minimum} %", minimum=figure(minimum)) if minimum else tr("some"),
        units=count_units(int(taken.sum())),
        total=rounded(area.sum()),
        unit="km²" if shapes.ruler.on_earth else "square units",
        inside=rounded(area[taken].sum()),
        outside=rounded(area[~taken].sum()),
        extra=rounded((shapes.unit_areas - area)[taken].sum()),
    )
    lost = np.flatnonzero((each.getnnz(axis=1) > 0) & (each @ taken.astype(float) == 0))
    if len(lost):
        run.warn(
            "{option}: {count:,} {count:is|are} left out altogether, since {count:it covers|they cover} too little of "
            "any unit: {count:feature|features} {ids}. To count {count:it|them}, lower the minimum cover "
            "(COVER_SHARE), or cut the units along their borders with 'Make planning units'.",
            option=title,
            count=len(lost),
            ids=listing(covering.names[number] for number in lost),
        )
    return taken
