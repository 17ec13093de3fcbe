"""What a constraint can read its data from."""

from __future__ import annotations

from typing import Any, Protocol

from ..arrays import Indices, Mask, Values
from ..geometry.polygon_shares import Covering
from ..geometry.shapes import Shapes
from ..run import Run
from .limit import Limit


class Inputs(Protocol):
    """The planner's options and layers, from QGIS or from Python. A `name` is that of an option, in capitals."""

    @property
    def run(self) -> Run:
        """The run, through which to write to the log."""

    @property
    def shapes(self) -> Shapes:
        """The polygons of the planning units."""

    def __getitem__(self, name: str) -> Any:
        """The checked value of a number, choice or flag; its default if it was not given."""

    def given(self, name: str) -> bool: ...

    def default(self, name: str) -> Any: ...

    def title(self, name: str) -> str:
        """What to call the option in a message."""

    def numbers(self, name: str, empty: float | None = None) -> Values:
        """A `Formula`'s number for each unit, which is zero or more. It must be given.

        An empty value is an error, unless `empty` stands in for it.
        """

    def flags(self, name: str) -> Mask:
        """A `Formula`'s yes or no for each unit. All are no if it was not given."""

    def groups(self, name: str) -> dict[str, Indices]:
        """The units that have each value of a `Field`, which must be given."""

    def overlaps(self, name: str) -> Covering:
        """How the polygons of a `Layer`, which must be given, lie on the units."""

    def joined_units(self, name: str) -> dict[str, Indices]:
        """For each line of a `Layer`, which must be given, the units at the two ends of its parts."""

    def limits(self, name: str) -> list[Limit]:
        """The rows of a table of limits, which must be given."""

    def species(self, name: str) -> list[str]:
        """The species that an option names, by a pattern or through the table of targets."""
