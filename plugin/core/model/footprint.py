"""The land that a reserve takes for the units that the methods select."""

from __future__ import annotations

from dataclasses import dataclass, field

import scipy.sparse as sp

from ..arrays import Mask, Matrix
from .handler import Rejection


class Footprint:
    """The land that each selected unit takes: by default only itself.

    Where it takes more, the selection is the core.
    """

    extends = False  # beyond the selection
    counts_extension = False  # toward the targets
    rejection = Rejection("", "")  # words for usable units that no selection can take

    def takes(self, size: int) -> Matrix:
        """Units by units: what the reserve takes if each is selected."""
        return sp.identity(size).tocsr()

    def reserve(self, selected: Mask) -> Mask:
        """All that a selection takes."""
        return selected

    def core_within(self, land: Mask) -> Mask:
        """The units that take nothing outside this land."""
        return land

    def core_near(self, land: Mask) -> Mask:
        """The units that take some of this land."""
        return ~self.core_within(~land)

    def counted(self, selected: Mask) -> Mask:
        """The units that count toward the targets."""
        return self.reserve(selected) if self.counts_extension else selected


@dataclass(eq=False)
class ExtendedFootprint(Footprint):
    """A footprint in which each selected unit takes some other units too."""

    taken: Matrix
    counts_extension: bool = field()
    rejection: Rejection = field()
    extends = True

    def takes(self, size: int) -> Matrix:
        return self.taken

    def reserve(self, selected: Mask) -> Mask:
        return self.taken.T @ selected.astype(float) > 0

    def core_within(self, land: Mask) -> Mask:
        return self.taken @ (~land).astype(float) == 0
