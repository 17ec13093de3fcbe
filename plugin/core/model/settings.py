"""The settings of a solve."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """How to solve. None of it changes which reserves are valid."""

    method: str = "exact"
    solver: str = "automatic"
    time_limit: float = 300.0
    gap: float = 0.0  # percent at which to stop
    seed: int = 0
    threads: int = 0  # 0 is automatic
    lower_unreachable: bool = False
    tail_penalty: bool = False  # as published: a small penalty on the sum of Z
    block_size: int = 2  # two-stage: units along the side of a block
    ring_width: int = 1  # two-stage: rings of neighbours that the second stage adds
    aggregations: int = 1  # two-stage: ways of merging units into blocks
