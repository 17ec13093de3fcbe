"""Large arrays that a process and its workers hold only once, in a temporary file that each maps into memory."""

from __future__ import annotations

import mmap
import os
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

ALIGNMENT = 64  # bytes, at which each array starts


@dataclass(frozen=True)
class SharedArrays:
    """Where some arrays lie. It is small, and can be sent to a worker that was started with the file."""

    file: int | str  # on Windows a path; elsewhere the file has none, and a worker inherits this descriptor
    places: Sequence[tuple[int, int, str]]  # each array's offset, length and type

    @property
    def descriptors(self) -> list[int]:
        return [self.file] if isinstance(self.file, int) else []

    def arrays(self) -> list[Any]:
        """The arrays. A write to one is private to this process, so that no process can harm another's."""
        flags = os.O_RDONLY | getattr(os, "O_TEMPORARY", 0) | getattr(os, "O_BINARY", 0)
        descriptor = os.dup(self.file) if isinstance(self.file, int) else os.open(self.file, flags)
        try:
            memory = mmap.mmap(descriptor, 0, access=mmap.ACCESS_COPY)
        finally:
            os.close(descriptor)
        return [np.frombuffer(memory, kind, length, offset) for offset, length, kind in self.places]


class SharedFile:
    """The file behind some shared arrays. The system deletes it once no process uses it, however they end."""

    def __init__(self, arrays: Iterable[Any]) -> None:
        """Raises OSError where there is no room for it."""
        self._file, places = tempfile.TemporaryFile(), []  # noqa: SIM115 - it lives until `close`
        try:
            for array in arrays:
                self._file.write(bytes(ALIGNMENT - self._file.tell() % ALIGNMENT))
                places.append((self._file.tell(), len(array), array.dtype.str))
                self._file.write(np.ascontiguousarray(array).data)
            self._file.flush()
        except OSError:
            self._file.close()
            raise
        self.shared = SharedArrays(self._file.name, places)

    def close(self) -> None:
        self._file.close()
