"""The options of a zoned plan."""

from __future__ import annotations

from ..core.option_groups import EXACT_OR_QUICK
from ..core.options import TableOption

ZONE_TABLE = TableOption(
    "ZONE_TABLE",
    "Table of zones",
    "A row for each zone. Only the column 'zone', with its name, is needed. 'cost' is a field, an expression, or a "
    "number that multiplies each unit's cost. 'counts' is the share of an amount that counts toward a target, such as "
    "0.5. 'connects' is yes, itself or no. 'allowed' and 'locked' are fields or expressions for the units that it may "
    "and must take. 'share' is the part of every target that this zone must hold by itself.",
    methods=EXACT_OR_QUICK,
)
FURTHER_TABLES = (
    TableOption(
        "CONTRIBUTION_TABLE",
        "Table of contributions by species",
        "Where a zone protects some species better than others: the columns 'species', 'zone' and 'counts'.",
    ),
    TableOption(
        "BORDER_TABLE",
        "Table of borders between zones",
        "The columns 'zone', 'other' and 'weight'. A weight multiplies the boundary penalty on their common border, "
        "and the word never forbids that border. Write none for unzoned land.",
    ),
)
