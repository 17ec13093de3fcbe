"""Changes the parameters of a heuristic or separator, so that a small problem takes the paths of a large one."""

from dataclasses import replace


def tuned(module, **changes):
    """The arguments for `monkeypatch.setattr` that give a module other parameters."""
    return module, "PARAMETERS", replace(module.PARAMETERS, **changes)
