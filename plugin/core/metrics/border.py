"""What making a reserve compact achieved: its outer border against its cost, and how sure each stage is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..words import fill, lower_bound_figure, percent_up, result_figure, rounded, spoken, tr


class BorderPoint(NamedTuple):
    cost: float  # of the land
    border: float

    @staticmethod
    def frontier(points: list[BorderPoint], *kept: BorderPoint) -> list[BorderPoint]:
        """The points that no other beats in both cost and border, and the `kept` ones; cheapest first."""
        every = {*points, *kept}
        beaten = {a for a in every for b in every if a != b and b.cost <= a.cost and b.border <= a.border}
        return sorted(every - beaten | set(kept))


@dataclass
class Shortening:
    first: BorderPoint
    is_first_proven: bool
    first_bound: float
    first_gap: float  # percent
    last: BorderPoint
    border_bound: float  # no reserve within the allowance has a shorter border
    is_border_proven: bool
    points: list[BorderPoint]
    unit: str  # of length

    @property
    def border_gap(self) -> float:
        return 100 * max(1 - self.border_bound / self.last.border, 0) if self.last.border else 0.0

    def cost_words(self, brief: bool) -> str:
        cost = (spoken if brief else result_figure)(self.first.cost)
        if self.is_first_proven:
            return tr("The cheapest reserve is proven to cost {cost}.", cost=cost)
        if brief:
            text = tr("The cheapest reserve that was found costs {cost}, and another could save {gap} at most.")
            return fill(text, cost=cost, gap=percent_up(self.first_gap))
        text = tr("The cheapest reserve that was found costs {cost}, and none can cost less than {bound}.")
        return fill(text, cost=cost, bound=lower_bound_figure(self.first_bound))

    def border_words(self, brief: bool) -> str:
        before, after = length(self.first.border, self.unit), length(self.last.border, self.unit)
        if self.last.border < self.first.border:
            extra = 100 * (self.last.cost / self.first.cost - 1) if self.first.cost else 0.0
            text = tr("For {extra} % more, the outer border was shortened from {before} to {after}.")
            text = (
                text if extra > 0 else tr("At no extra cost, the outer border was shortened from {before} to {after}.")
            )
            text = fill(text, extra=rounded(extra, 3), before=before, after=after)
        else:
            text = tr("The outer border stays at {border}.", border=before)
        if self.is_border_proven:
            return f"{text} {tr('That is proven to be the shortest that the allowance buys.')}"
        if not self.border_bound:
            return f"{text} {tr('A shorter one may exist; a longer time limit may find it.')}"
        return f"{text} {tr('A shorter one may exist, but by {gap} at most.', gap=percent_up(self.border_gap))}"


def length(border: float, unit: str) -> str:
    return f"{spoken(border / 1000)} km" if unit == "m" and border >= 1000 else f"{spoken(border)} {unit}"
