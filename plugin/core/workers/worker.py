"""One other process, as its parent sees it."""

from __future__ import annotations

import subprocess  # nosec B404
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, cast

from .channel import Channel
from .interpreter import find_python, start_python

DYING_SECONDS = 1.0  # to wait for a process that has been told to end
STARTUP_SECONDS = 30.0  # a virus scanner can make the first imports slow
SILENT_SECONDS = 10.0  # without a heartbeat, after which a worker is taken for frozen


class Worker(Channel):
    """Runs `serve(channel)` of the named module. It ends when it is closed, or when its parent does."""

    def __init__(self, module: str, descriptors: Sequence[int] = ()) -> None:
        """It inherits the files that have these descriptors. Raises OSError where no process can be started."""
        if (python := find_python()) is None:
            raise FileNotFoundError("no Python program was found")
        package = __name__.rsplit(".plugin.", 1)[0]
        self.process = start_python(python, [str(Path(__file__).with_name("start.py")), package, module], descriptors)
        try:
            super().__init__(cast("IO[bytes]", self.process.stdout), cast("IO[bytes]", self.process.stdin))
        except (RuntimeError, MemoryError) as error:  # there is no room for the threads of its pipes
            self.process.kill()
            self.process.wait()
            raise OSError(repr(error)) from error

    @property
    def is_frozen(self) -> bool:
        return time.monotonic() - self.last_heard > (SILENT_SECONDS if self.has_greeted else STARTUP_SECONDS)

    def close(self, seconds: float = 0.0) -> None:
        self.process.kill()
        super().close(seconds)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(DYING_SECONDS)
