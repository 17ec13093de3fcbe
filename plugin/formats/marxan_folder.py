"""Finds a Marxan project's settings and tables."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import InputError
from ..core.run import Run
from ..core.words import listing, tr
from .reader import read_bytes, read_file
from .table import Table
from .text import decode

USUAL_NAMES = {"PUNAME": "pu.dat", "SPECNAME": "spec.dat", "PUVSPRNAME": "puvspr.dat", "BOUNDNAME": "bound.dat"}
OTHER_NAMES = {"PUNAME": "pu", "SPECNAME": "spec|species", "PUVSPRNAME": "puvspr?2?", "BOUNDNAME": "bounds?|boundary"}
OTHER_KEYS = {"BOUNDNAME": "CONNECTIONNAME", "SPECNAME": "FEATNAME", "PUVSPRNAME": "PUVFEATNAME"}


class MarxanFolder:
    def __init__(self, place: Path, scenario: str, run: Run) -> None:
        """`place` is the folder, or its settings file. `scenario` is that file, or its name in the folder."""
        self.run, chosen = run, place if place.is_file() else Path(scenario)
        is_whole_path = chosen is place or (chosen.is_absolute() and chosen.is_file())
        self.folder = chosen.parent if is_whole_path else place
        self.settings_file = chosen if is_whole_path else self._settings_file(scenario.strip())
        self.settings = {} if self.settings_file is None else _read_settings(self.settings_file, run)
        if is_whole_path and chosen is not place and self.folder != place:
            run.warn("The settings file lies in {folder}, so the project was read from there.", folder=self.folder)
        for key, other in OTHER_KEYS.items():
            if key not in self.settings and other in self.settings:
                self.settings[key] = self.settings[other]
        for key in USUAL_NAMES:
            if not self.settings.get(key) and self.locate(key) is None:
                self._take_a_like_name(key)

    def _settings_file(self, scenario: str) -> Path | None:
        """Find the settings file. A project with several scenarios has one for each, such as input_high.dat."""
        others = [path for path in _listed(self.folder) if re.fullmatch(r"(.*[_ -])?input.*\.dat", path.name, re.I)]
        if found := _find(self.folder, scenario or "input.dat"):
            if not scenario and len(others) > 1:
                self.run.note(
                    "The settings are those of input.dat. To use others, choose one as the settings file (SCENARIO): "
                    "{names}.",
                    names=listing((path.name for path in others if path != found), 12),
                )
            return found
        if scenario or len(others) > 1:
            raise InputError(
                "The Marxan folder has no {name}. Its settings files are: {names}. Choose the one you want as the "
                "settings file (SCENARIO).",
                name=scenario or "input.dat",
                names=listing((path.name for path in others), 12) or tr("none"),
            )
        if others:
            self.run.note("The Marxan folder has no input.dat, so {name} was taken for it.", name=others[0].name)
        return others[0] if others else None

    def _take_a_like_name(self, key: str) -> None:
        """Take a file with a similar name.

        Such as Bay_pu.dat. Only where no settings say otherwise: a scenario may do without its boundary file.
        """
        pattern = rf"(.*[_ -])?({OTHER_NAMES[key]})\.(dat|csv|txt)"
        found = {path.name for place in self._places() for path in _listed(place)}
        names = sorted(name for name in found if re.fullmatch(pattern, name, re.I))
        if self.settings_file is not None or not names:
            return
        if len(names) > 1:
            raise InputError(
                "The Marxan folder has no input.dat to say which of these is its {usual}: {names}. Rename that one.",
                usual=USUAL_NAMES[key],
                names=listing(names),
            )
        self.settings[key] = names[0]
        self.run.note("{name} was taken for {usual}.", name=names[0], usual=USUAL_NAMES[key])

    def _places(self) -> list[Path]:
        """The folders in which to look for the tables.

        A project that was copied from another computer may still name that computer's folders.
        """
        folder, given = self.folder, self.settings.get("INPUTDIR", "").replace("\\", "/")
        places = [folder / given, _find(folder, given.rstrip("/").rpartition("/")[2]), _find(folder, "input"), folder]
        return [place for place in places if place]

    def locate(self, key: str) -> Path | None:
        name = re.split(r"[\\/]", self.settings.get(key) or USUAL_NAMES[key])[-1]
        return next((path for place in self._places() if (path := _find(place, name))), None)

    def table(self, key: str, headings: Sequence[str]) -> Table:
        if (path := self.locate(key)) is None:
            raise InputError(
                "The Marxan file {name} ({key}) was not found in {folder}. Choose the folder that holds input.dat.",
                name=self.settings.get(key) or USUAL_NAMES[key],
                key=key,
                folder=self.folder,
            )
        return read_file(path, headings, self.run)

    def by_position(self, key: str, headings: Sequence[str], optional: int = 0) -> Table:
        """A table whose columns go by their order. The last few may be `optional`."""
        found = self.table(key, headings)
        if len(found.header) < len(headings) - optional:
            raise InputError(
                "{table} needs {needed} columns, but has {count}.",
                table=found.title,
                needed=len(headings) - optional,
                count=len(found.header),
            )
        if any(found.find([name]) not in (position, None) for position, name in enumerate(headings)):
            self.run.warn(
                "As in Marxan, the columns of {table} are taken as {order}, though its header says otherwise.",
                table=found.title,
                order=", ".join(headings),
            )
        return found

    def files(self, own_keys: Sequence[str]) -> list[Path]:
        """Every file that the settings name."""
        named = (key for key in self.settings if (key.endswith("NAME") and key != "SCENNAME") or key in own_keys)
        return list(
            filter(None, [self.settings_file, *map(self.locate, {*USUAL_NAMES, *filter(self.settings.get, named)})])
        )


def _listed(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except (OSError, ValueError):
        return []


def _find(folder: Path, name: str) -> Path | None:
    """Find a file in any letter case, as on Windows."""
    return next((path for path in _listed(folder) if path.name.lower() == name.lower()), None)


def _read_settings(path: Path, run: Run) -> dict[str, str]:
    lines = (line.split(maxsplit=1) for line in decode(read_bytes(path), path.name, run.log).splitlines())
    return {words[0].upper(): words[1].strip().strip('"') for words in lines if len(words) == 2}
