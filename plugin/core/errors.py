"""Exceptions that carry a message for the planner."""

from numbers import Real

from .words import tr


class ReserveError(Exception):
    """Something that the planner can act on. The text says what to do, and passes through `tr`.

    `values` has what was filled into the text, by name, for code that must not depend on its wording.
    """

    def __init__(self, text: str, /, **values: object) -> None:
        super().__init__(tr(text, **values))
        self.values = {name: value if isinstance(value, Real) else str(value) for name, value in values.items()}


class InputError(ReserveError):
    """A value, field or option cannot be used as it stands."""


class NoReserveError(ReserveError):
    """It is proven that no reserve satisfies the targets, locks and shape."""


class TimeLimitError(ReserveError):
    """Time ran out before any valid reserve was found. One may still exist."""


class SolverError(ReserveError):
    """The solver is missing, or failed."""


def not_a_number() -> SolverError:
    """The error for a bound that is NaN. No comparison with NaN is true, so it could pass for a proof."""
    return SolverError("Internal error: a bound was not a number. Please report this.")


class LicenceError(SolverError):
    """The solver's licence is missing, or does not admit the model."""


class Cancelled(Exception):
    """The user cancelled the run, and wants no result."""
