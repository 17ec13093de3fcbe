"""connectedreserves:addspecies"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.arrays import dense_row
from ...core.words import tr
from ...formats import accounts
from ...prepare.add_species import OPTIONS, add_species
from ...prepare.species import species_list
from ...request.request import Request
from .. import styles
from ..base import Algorithm
from ..compat import TABLES
from ..gis import QgisGis
from ..made_units import made_fields
from ..output.outputs import Outputs
from ..parameters import Output


class AddSpecies(Algorithm):
    key = "addspecies"
    section = "data"
    added_fields = 1
    title = "Add species to planning units"
    about = (
        "Measures each species in each planning unit, from range maps, survey records or rasters, in any mix of CRSs.",
        "It takes downloads as they come: IUCN and BirdLife ranges, and the records of GBIF, OBIS, iNaturalist and "
        "eBird. Extinct and introduced ranges, absences and doubtful records are left out. The log says how many, "
        "and the advanced parameters let you choose.",
        "Look through the list of species that it gives: each of them will get a target.",
        "If you have no planning units yet, use 'Make planning units'. A range that only touches a unit is not "
        "presence.",
        "The result is a field for each species, or a long table. Use the table for more than about 1,900 species.",
    )
    options = OPTIONS
    outputs = (
        Output("OUTPUT", "Units with species", "The planning units, with a new field for each species.", usual=True),
        Output(
            "TABLE",
            "Species table",
            "A row for each unit and species: the unit's id, the species and the amount.",
            TABLES,
            optional=True,
        ),
        Output(
            "SPECIES_LIST",
            "List of species",
            "A row for each species: the names and sources that it was made of, its records, units and total, and "
            "anything doubtful. Edit it, and give it back, to rename, merge or drop species.",
            TABLES,
            usual=True,
        ),
        Output(
            "SOURCES",
            "What was read",
            "A row for each source: how many of its files, layers, bands or records were used, and why the others "
            "were left out.",
            TABLES,
            optional=True,
        ),
    )
    values = {"SPECIES_COUNT": "Species"}

    def execute(self, request: Request, outputs: Outputs) -> dict[str, Any]:
        job, units, width = outputs.job, request.units, len(request.source.fields) + 1
        if not job.text("PREFIX"):  # in a dialog, an empty text is no text at all
            request.put("PREFIX", "")
        gis = QgisGis(job, outputs.destinations)
        found = add_species(request, gis, lambda count: outputs.destinations.holds("OUTPUT", width + count))
        # Feature ids change from file to file, so the new layer needs them as a field for the table to join on.
        key, made = (
            [("feature_id", str)] * (job.given("TABLE") and units.id_field is None),
            made_fields(job.layer("INPUT")),
        )
        outputs.units(
            "OUTPUT",
            np.ones(len(units.names), bool),
            [*key, *((name, found.kind) for name in found.fields)],
            lambda unit: [units.names[unit]] * len(key) + dense_row(found.by_unit, unit).tolist(),
            styles.prepared_units("EXISTING" in made, "LOCKED_OUT" in made),
        )
        if job.given("TABLE"):
            units.id_index()  # the table is of no use unless the ids differ
            outputs.table("TABLE", found.table_columns(request), found.table_rows(request))
        outputs.table("SPECIES_LIST", species_list.COLUMNS, found.listed)
        outputs.table("SOURCES", accounts.COLUMNS, (account.row() for account in found.accounts))
        title, count = job.units.title, len(found.fields)
        outputs.call("OUTPUT", tr("{units}, with {count:,} species", units=title, count=count))
        outputs.call("SPECIES_LIST", tr("List of {count:,} species in {units}", units=title, count=count))
        return {"SPECIES_COUNT": count}
