"""Messages over a pair of pipes. Neither sending nor receiving ever waits for the other side."""

from __future__ import annotations

import pickle  # nosec B403 - only between this program and a process that it started
import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO

GREETING = b"connected reserves"  # whatever a Python prints as it starts comes before this line
HEARTBEAT_SECONDS = 0.5


class Channel:
    def __init__(self, reader: IO[bytes], writer: IO[bytes], on_end: Callable[[], object] = lambda: None) -> None:
        """Raises RuntimeError where no thread can be started."""
        self.ended = False  # nothing more will arrive
        self.noise = ""  # the last line before the greeting
        self.last_heard, self.has_greeted = time.monotonic(), False
        self._next_heartbeat = 0.0
        self._inbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._outbox.put(b"\n" + GREETING + b"\n")
        self._writing = threading.Thread(target=self._write, args=(writer,), name="reserve pipe", daemon=True)
        self._writing.start()
        try:
            threading.Thread(target=self._read, args=(reader, on_end), name="reserve pipe", daemon=True).start()
        except BaseException:
            self._outbox.put(b"")
            raise

    def send(self, message: object) -> None:
        self._outbox.put(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))

    def send_heartbeat(self) -> None:
        """Show the other side that work goes on. Call it from the work itself, so that it stops if that does."""
        if (now := time.monotonic()) >= self._next_heartbeat:
            self._next_heartbeat = now + HEARTBEAT_SECONDS
            self.send(None)

    def received(self, seconds: float = 0.0) -> Iterator[object]:
        """What has arrived, after waiting this long for the first."""
        with suppress(queue.Empty):
            yield self._inbox.get(timeout=seconds)
            while True:
                yield self._inbox.get_nowait()

    def close(self, seconds: float = 0.0) -> None:
        """Close the channel, after waiting this long for what was sent to leave."""
        self._outbox.put(b"")
        self._writing.join(seconds)

    def _write(self, writer: IO[bytes]) -> None:
        with suppress(OSError), writer:
            for data in iter(self._outbox.get, b""):
                writer.write(data)
                writer.flush()

    def _read(self, reader: IO[bytes], on_end: Callable[[], object]) -> None:
        with suppress(Exception), reader:  # a message that was cut short fails in many ways
            while (line := reader.readline()) and line.strip() != GREETING:
                self.noise = line.decode(errors="replace").strip() or self.noise
            self.last_heard, self.has_greeted = time.monotonic(), True
            while True:
                message = pickle.load(reader)  # nosec B301
                self.last_heard = time.monotonic()
                if message is not None:
                    self._inbox.put(message)
        self.ended = True
        on_end()
