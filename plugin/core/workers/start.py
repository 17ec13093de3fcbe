"""The script that a worker runs. It loads the plugin under the name that the parent knows it by."""

from __future__ import annotations

import os
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

LAST_WORDS_SECONDS = 2.0  # for the last messages to be sent


def main(package: str, module: str) -> None:
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    for name in (package, package.split(".")[0]):
        sys.modules[name] = ModuleType(name)
        sys.modules[name].__path__ = [str(Path(__file__).resolve().parents[3])]
    serve = import_module(module).serve
    reader, writer = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    sys.stdout.flush()
    for stream in (1, 2):  # what a library prints from here on must not get among the messages
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    # On Windows, a library that looks at standard input as it loads would wait for the thread that reads the pipe.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    # The pipe ends with the parent, however that ends.
    channel = import_module(f"{package}.plugin.core.workers").Channel(reader, writer, lambda: os._exit(0))
    try:
        serve(channel)
    finally:
        channel.close(LAST_WORDS_SECONDS)
        os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
