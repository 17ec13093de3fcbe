"""Sends a network to workers. The amounts of a large one are shared with them, and not copied."""

from __future__ import annotations

from dataclasses import dataclass, replace

import scipy.sparse as sp

from ..arrays import Array, Indices
from ..model.network import Network
from ..workers.sharing import SharedArrays, SharedFile

MIN_SHARED_ENTRIES = 500_000  # amounts; fewer are sent through the pipe


@dataclass
class SharedNetwork:
    bare: Network  # without its amounts, if those are shared
    shared: SharedArrays | None = None
    layouts: tuple[tuple[int, int, Indices, tuple[int, int]], ...] = ()  # data, indices, row starts and shape

    @classmethod
    def of(cls, network: Network) -> tuple[SharedNetwork, SharedFile | None]:
        """The network as it is sent, and the file to close after the last worker has started.

        This process then reads the file too, which frees its own copy.
        """
        if network.amounts.nnz < MIN_SHARED_ENTRIES:
            return cls(replace(network)), None  # without what it has cached
        matrices = network.amounts, network.shares, network.node_shares
        distinct = {_address(array): array for rows in matrices for array in (rows.data, rows.indices)}
        place = {address: number for number, address in enumerate(distinct)}
        try:
            file = SharedFile(distinct.values())
            arrays = file.shared.arrays()
        except OSError:
            return cls(replace(network)), None
        layouts = tuple((place[_address(m.data)], place[_address(m.indices)], m.indptr, m.shape) for m in matrices)
        for rows, (data, indices, *_) in zip(matrices, layouts):
            rows.data, rows.indices = arrays[data], arrays[indices]
        return cls(replace(network, amounts=None), file.shared, layouts), file

    def network(self) -> Network:
        if self.shared is None:
            return self.bare
        arrays = self.shared.arrays()
        amounts, shares, by_node = (
            sp.csr_matrix((arrays[data], arrays[indices], starts), shape)
            for data, indices, starts, shape in self.layouts
        )
        return replace(self.bare, amounts=amounts).with_known_shares(shares, by_node)


def _address(array: Array) -> tuple[int, int]:
    return array.ctypes.data, len(array)
