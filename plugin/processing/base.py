"""What every algorithm on layers shares: plain errors, and no partial output."""

from __future__ import annotations

import os
from typing import Any

from qgis.core import QgsProcessingException

from ..core.errors import Cancelled, ReserveError
from ..core.run import out_of_memory
from ..core.words import tr
from ..request.request import Request
from .described import Described
from .earlier_settings import take_earlier_settings
from .interrupted import Interrupted
from .job import Job
from .output.outputs import Outputs


class Algorithm(Described):
    added_fields = 3  # the most that an output adds to the planning units' own, whatever the data
    taken_up: Interrupted | None = None  # in place of a solve

    def createInstance(self) -> Algorithm:
        twin = type(self)()
        twin.taken_up = self.taken_up
        return twin

    def width_of(self, output: str, job: Job) -> int:
        """The fields that an output of polygons will have, as far as is known before the run."""
        added = 2 if output == "PINCH_POINTS" else self.added_fields + bool(job.request["BUFFER"])
        return 0 if output in ("PATCHES", "LOCKED_OUT_LAND") else int(job.source("INPUT").fields().count()) + added

    def execute(self, request: Request, outputs: Outputs) -> dict[str, Any]:
        """Write the outputs, and return the values for the modeler."""
        raise NotImplementedError

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        job = Job(self, parameters, context, feedback)
        outputs = Outputs(job)
        try:
            take_earlier_settings(job)
            with outputs:
                values = self.execute(job.request, outputs)
            return {**values, **outputs.results}
        except ReserveError as error:
            message = str(error)
        except MemoryError:
            message = str(out_of_memory())
        except Cancelled:
            message = tr("Cancelled. No output was written.")
        finally:
            job.close()
        if any(os.path.exists(place.path) for place in outputs.destinations.places.values()):
            message += " " + tr("Your earlier files are as they were.")
        raise QgsProcessingException(message)
