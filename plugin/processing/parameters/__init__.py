"""The one definition of the inputs and outputs that the algorithms share."""

from .kinds import *  # noqa: F403
from .problem import *  # noqa: F403
from .results import *  # noqa: F403
from .solving import *  # noqa: F403
