"""The one way to write files: beside their destinations first, and in their place only once all are whole."""

from __future__ import annotations

import errno
import os
import shutil
import stat
import sys
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from ..core.words import tr

PROBE = bytes(8192)  # more than a disk's last block can have free


class Staging:
    """Writes files beside their destinations, and then puts them all in place.

    Use it in a `with` block, which clears away whatever was not put in place. Every failure is an OSError.
    """

    def __init__(self) -> None:
        self._folders: list[Path] = []
        self._swaps: list[tuple[Path | None, Path, Path]] = []  # the new file, its place, and where the old one waits

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, *_: object) -> None:
        for folder in self._folders:
            _remove(folder)

    def beside(self, destination: Path) -> Path:
        """A path of the same name in a new, empty folder on the same disk."""
        home = next((folder for folder in destination.parents if folder.exists()), None)
        if home is None:
            raise FileNotFoundError(tr("the drive {drive} was not found", drive=destination.anchor))
        # Not tempfile's: on Windows its folders, and so the files made there, are for their owner alone.
        self._folders.append(home / f".writing-{uuid.uuid4().hex[:8]}")
        self._folders[-1].mkdir()
        return self._folders[-1] / destination.name

    def add(self, staged: Path, destination: Path) -> None:
        self._swaps.append((staged, destination, staged.with_name(f"earlier-{len(self._swaps)}")))

    def remove(self, outdated: Path) -> None:
        self._swaps.append((None, outdated, self.beside(outdated)))

    def write_text(self, destination: Path, text: str) -> None:
        self.write(destination, lambda staged: staged.write_text(text, encoding="utf-8", errors="replace"))

    def write_bytes(self, destination: Path, content: bytes) -> None:
        self.write(destination, lambda staged: staged.write_bytes(content))

    def write(self, destination: Path, writer: Callable[[Path], object]) -> None:
        destination = real_path(destination)
        writer(staged := self.beside(destination))
        confirm_on_disk(staged)
        self.add(staged, destination)

    def make_folder(self, destination: Path) -> None:
        if not destination.exists():
            staged = self.beside(real_path(destination))
            staged.mkdir()
            self.add(staged, real_path(destination))

    def commit(self, last_step: Callable[[], None] = lambda: None) -> None:
        """Put every file in its place. If that or the last step fails, the earlier ones come back."""
        with ExitStack() as undo:
            for new, place, aside in self._swaps:
                for folder in reversed([folder for folder in place.parents if not folder.exists()]):
                    folder.mkdir()
                    undo.callback(folder.rmdir)
                if place.exists():
                    if new is not None:
                        with suppress(OSError):  # some network drives have no modes
                            shutil.copymode(place, new)
                    place.rename(aside)
                    undo.callback(self._put_back, aside, place)
                if new is not None:
                    new.rename(place)
                    undo.callback(place.rename, new)
            last_step()
            undo.pop_all()

    def _put_back(self, aside: Path, place: Path) -> None:
        try:
            aside.replace(place)
        except OSError:
            self._folders = [folder for folder in self._folders if folder != aside.parent]
            raise OSError(tr("the earlier {name} is kept as {path}", name=place.name, path=aside)) from None


def _remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    if os.path.exists(folder):  # Windows deletes nothing that is read-only
        with suppress(OSError):
            for path in folder.rglob("*"):
                if not path.is_symlink():
                    path.chmod(stat.S_IRWXU)
        shutil.rmtree(folder, ignore_errors=True)


def real_path(path: str | Path) -> Path:
    return Path(os.path.realpath(path))


def confirm_on_disk(staged: Path) -> None:
    """Check that a file was written in full.

    Some writers pass over a full disk in silence. A file that was cut short by one cannot grow.
    """
    with staged.open("r+b", buffering=0) as file:
        size = file.seek(0, os.SEEK_END)
        if file.write(PROBE) != len(PROBE):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        file.truncate(size)
        os.fsync(file.fileno())


def is_in_use(file: Path) -> bool:
    """Whether another program holds the file. Not for a database: closing it here would drop SQLite's own locks."""
    if not file.is_file():
        return False
    # Where the system has no binding locks, Excel and LibreOffice mark a file with another beside it.
    if any(os.path.exists(file.with_name(mark)) for mark in (f"~${file.name}", f".~lock.{file.name}#")):
        return True
    try:
        with file.open("r+b") as handle:
            if sys.platform != "win32":
                _try_locks(handle.fileno())
        file.rename(file)  # which Windows refuses while any program has it open
    except OSError as error:
        return isinstance(error, (PermissionError, BlockingIOError))
    return False


def _try_locks(descriptor: int) -> None:
    import fcntl

    for lock in (fcntl.flock, fcntl.lockf):
        lock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        lock(descriptor, fcntl.LOCK_UN)
