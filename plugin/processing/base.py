"""What every algorithm on layers shares: plain errors, and no partial output."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingException

from ..core.errors import Cancelled, ReserveError
from ..core.words import tr
from .described import Described
from .job import Job
from .outputs import Outputs


class Algorithm(Described):
    """A subclass gives `key`, `displayName`, `about`, `initAlgorithm` and `execute`."""

    def execute(self, job: Job, outputs: Outputs) -> dict[str, Any]:
        """Write the outputs, and return the values for the modeler."""
        raise NotImplementedError

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        job = Job(self, parameters, context, feedback)
        try:
            with Outputs(job) as outputs:
                return {**self.execute(job, outputs), **outputs.results}
        except ReserveError as error:
            raise QgsProcessingException(str(error)) from None
        except Cancelled:
            raise QgsProcessingException(tr("Cancelled. No output was written.")) from None
