"""Large synthetic layers that are built round their answer. Each gives a problem and its one cheapest reserve."""

import numpy as np
from instances import Instance


def grid_edges(rows, columns):
    cell = np.arange(rows * columns).reshape(rows, columns)
    return np.r_[np.c_[cell[:, :-1].ravel(), cell[:, 1:].ravel()], np.c_[cell[:-1].ravel(), cell[1:].ravel()]]


def scattered_species(rng, answer, count, holders):
    """Each is wanted once. One unit of the answer holds it, and so do many decoys."""
    amounts = np.zeros((count, len(answer)))
    for row in amounts:
        row[[rng.choice(np.flatnonzero(answer)), *rng.choice(len(answer), holders)]] = 1
    return amounts


def between_parks(seed, width=1700, rows=5, species=10):
    """Two locked parks face each other across a belt of farmland, so each has `width` neighbours.

    A reserve needs a farm in every row, and any `rows` farms cost less than one more. So the answer is a straight
    column. Only one holds every species, and it is the dearest, which leads a search astray.
    """
    rng, cells = np.random.default_rng(seed), rows * width
    column = rng.integers(width)
    holds = rng.random((species, rows, width)) < 0.025
    holds[:, :, column] = np.arange(species)[:, None] % rows == np.arange(rows)
    assert holds.any(axis=1).all(axis=0).sum() == 1
    cost = rng.integers(100, 100 + 100 // rows, (rows, width))
    cost[:, column] = cost.max()
    shores = np.c_[np.r_[:width, cells - width : cells], np.repeat([cells, cells + 1], width)]
    locked = np.arange(cells + 2) >= cells
    amounts = np.c_[holds.reshape(species, cells), np.zeros((species, 2))]
    edges = np.r_[grid_edges(rows, width), shores]
    instance = Instance(np.r_[cost.ravel(), 0, 0], edges, amounts, np.ones(species), locked_in=locked)
    return instance, locked | (np.arange(cells + 2) % width == column)


def round_a_hub(seed, arms=1800, species=6):
    """Arms of three units meet in one hub, and each tip holds one species. The cheapest arm for each is the answer."""
    rng = np.random.default_rng(seed)
    arm = 1 + np.arange(3 * arms).reshape(arms, 3)
    edges = np.r_[np.c_[np.zeros(arms, int), arm[:, 0]], arm[:, :2], arm[:, 1:]]
    cost = np.r_[5, rng.integers(10, 30, 3 * arms)]
    amounts = np.zeros((species, len(cost)))
    amounts[np.arange(arms) % species, arm[:, 2]] = 1
    cheapest = arm[species * rng.integers(arms // species, size=species) + np.arange(species)]
    cost[cheapest] = [14, 14, 1]
    return Instance(cost, edges, amounts, np.ones(species)), np.isin(np.arange(len(cost)), [0, *cheapest.ravel()])


def along_a_strip(seed, length=400, lanes=3):
    """One species lives at each end of a long strip, so a reserve needs a unit in every column.

    One lane is the cheapest in each column, and holds every species.
    """
    rng = np.random.default_rng(seed)
    lane, column = np.divmod(np.arange(lanes * length), length)
    answer = lane == rng.integers(lanes)
    cost = rng.integers(5, 20, length)[column] + ~answer * rng.integers(1, 4, len(answer))
    amounts = np.r_[[column == 0, column == length - 1], scattered_species(rng, answer, 5, 10)]
    return Instance(cost, grid_edges(lanes, length), amounts, np.ones(7)), answer


PLANTED = (between_parks, round_a_hub, along_a_strip)
