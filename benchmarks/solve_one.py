"""Solves one pickled problem in a process of its own, so that its time and memory are its alone."""

import json
import pickle
import resource
import sys
import time

import numpy as np
from cases import REFERENCE
from connected_reserves.plugin.core.check import faults
from connected_reserves.plugin.core.problem import Settings
from connected_reserves.plugin.core.run import Monitor, Run
from connected_reserves.plugin.core.select import select


class Stopwatch(Monitor):
    """The longest wait between two looks at the cancel button."""

    longest, last = 0.0, None

    def cancelled(self):
        now = time.perf_counter()
        self.longest, self.last = max(self.longest, now - (self.last or now)), now
        return False


def as_instance(problem):
    sys.path.append(str(REFERENCE))
    from planning import Instance

    return Instance(
        problem.cost, problem.edges, problem.amounts.toarray(), problem.targets, problem.locked_in, problem.locked_out
    )


def main(path, method, seconds, threads):
    import highspy  # noqa: F401 - loading the solver is not part of a solve

    with open(path, "rb") as file:
        problem = pickle.load(file)
    report = {}
    if method == "reference":
        instance = as_instance(problem)
        from solve import solve

        start = time.perf_counter()
        selected, bound = solve(instance, seconds, problem.max_pieces)
    else:
        watch, start = Stopwatch(), time.perf_counter()
        result = select(problem, Settings(method, "highs", seconds, threads=threads), Run(watch))
        selected, bound = result.selected, result.bound
        report = {"first": result.history[0][0], "pause": watch.longest, "history": result.history}
        if any("found no reserve" in warning for warning in result.warnings):
            selected = None
    report["seconds"] = time.perf_counter() - start
    report["megabytes"] = peak_megabytes()
    if selected is not None:
        found = faults(problem, selected)
        if REFERENCE.exists():
            found += as_instance(problem).faults(selected, problem.max_pieces)
        report |= {"cost": float(problem.cost[selected].sum()), "bound": float(bound), "faults": found}
    print(json.dumps(report, default=lambda value: np.asarray(value).tolist()))


def peak_megabytes():
    """Linux carries ru_maxrss over from the parent process, but not VmHWM."""
    try:
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]), int(sys.argv[4]))
