"""Windows for the solver where the borders between zones have weights. No greedy step can weigh those."""

from __future__ import annotations

from collections.abc import Callable

from ..arrays import Values, graph_of
from ..constraints.boundary import Borders
from ..constraints.zone_borders import ZoneBorders
from ..constraints.zone_rows import ZoneRows
from ..mip.cover_bound import SetCoverRelaxation
from ..model.network import Network
from ..search.search import Search
from ..solvers import Solver
from .windows import PARAMETERS, WindowSearch


class ZoneWindows(WindowSearch):
    def __init__(self, search: Search, solver: Solver, cover: SetCoverRelaxation | None) -> None:
        """A window spreads along all that ties two nodes, since there may be no edges."""
        super().__init__(search, solver, cover)
        network = self.network
        rows = [one.matrix for one in network.handlers if isinstance(one, (ZoneRows, ZoneBorders))]
        ties = [abs(one.T) @ abs(one) for one in rows]
        ties += [graph_of(network.size, one.pairs) for one in network.handlers_with(Borders)]
        self.graph = (sum(ties, network.graph) > 0).tocsr().astype(float)

    @staticmethod
    def supports(network: Network, cover: SetCoverRelaxation | None) -> bool:
        return bool(network.handlers_with(ZoneBorders))

    def step(self, guide: Values, meanwhile: Callable[[], object]) -> None:
        self.solve_window(guide, meanwhile)
        for _ in range(PARAMETERS.windows):
            self.solve_window(guide, lambda: None)
