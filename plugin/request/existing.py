"""Which units are reserved already, from a field or from polygons."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Mask
from ..core.errors import InputError
from ..core.geometry.polygon_shares import NoOverlapError
from ..core.tolerances import COORDINATE_TOLERANCE
from ..core.words import count_units, figure, listing, rounded, tr
from .layers import LayerRequest


def read_existing(request: LayerRequest) -> Mask:
    existing = request.units.flags("EXISTING")
    try:
        return existing | covered(request, "EXISTING_AREAS") if request.given("EXISTING_AREAS") else existing
    except NoOverlapError as error:  # as in a batch, where some region has no park
        request.run.warn(str(error))
        return existing


def covered(request: LayerRequest, name: str) -> Mask:
    run, title, minimum = request.run, request.title(name), request["COVER_SHARE"]
    covering, shapes = request.cover(name), request.units.shapes
    each = covering.shares()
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
