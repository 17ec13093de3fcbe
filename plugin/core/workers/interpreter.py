"""Starts the Python that this program runs on, which inside QGIS is not `sys.executable`."""

from __future__ import annotations

import os
import subprocess  # nosec B404
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

POLL_SECONDS = 0.05


def find_python() -> str | None:
    """Find the Python program of this QGIS.

    On Windows and macOS `sys.executable` is QGIS itself; on Linux, any Python that comes first on the PATH.
    """
    program, exact = Path(sys.executable or ""), f"python{sys.version_info.major}.{sys.version_info.minor}"
    prefixes = [Path(sys.exec_prefix), Path(sys.base_exec_prefix), program.parent]
    candidates = [
        program.parent / exact,
        *(prefix / "bin" / exact for prefix in prefixes),
        *([program] if program.name.lower().startswith("python") else []),
        *(prefix / name for prefix in prefixes for name in ("python.exe", "python3.exe", "bin/python3", "python3")),
    ]
    return next((str(path) for path in candidates if path.is_file()), None)


def start_python(python: str, arguments: Sequence[str], descriptors: Sequence[int] = ()) -> subprocess.Popen[bytes]:
    """Start a Python process.

    The process sees this one's packages. It gets pipes, since a windowed program has no streams to inherit.
    """
    paths = [path for path in sys.path if isinstance(path, str) and path and "\0" not in path]  # as imports read it
    return subprocess.Popen(  # nosec B603
        [python, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
        pass_fds=descriptors,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def run_python(python: str, arguments: Sequence[str], heartbeat: Callable[[], None]) -> tuple[int, str]:
    """Run Python, and return its exit status and output. The process ends if `heartbeat` raises."""
    with start_python(python, arguments) as process:
        try:
            while True:
                try:
                    output = process.communicate(timeout=POLL_SECONDS)[0]
                    return process.returncode, output.decode(errors="replace")
                except subprocess.TimeoutExpired:
                    heartbeat()
        finally:
            process.kill()
