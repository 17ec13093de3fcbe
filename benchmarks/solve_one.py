"""Solves one pickled problem in a process of its own, so that its time and memory are its alone."""

import json
import pickle
import resource
import sys
import threading
import time
from contextlib import suppress

import numpy as np
import psutil
from cases import REFERENCE
from connected_reserves.plugin.core.model.check import faults
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.questions.budget import maximise_coverage
from connected_reserves.plugin.core.questions.select import select
from connected_reserves.plugin.core.run import Monitor, Run

MAX_REFERENCE_UNITS = 20_000  # its checker holds dense matrices
SECONDS_BETWEEN_SAMPLES = 0.5  # of the memory
NEAR = 1.02  # times the final cost


class Stopwatch(Monitor):
    """The longest wait between two looks at the cancel button."""

    longest, last = 0.0, None

    def cancelled(self):
        now = time.perf_counter()
        self.longest, self.last = max(self.longest, now - (self.last or now)), now
        return False


class MemoryWatch(threading.Thread):
    """The peak of this process and its workers together. A page that they share counts once."""

    daemon, gigabytes = True, 0.0

    def run(self):
        while True:
            with suppress(psutil.Error):
                family = [psutil.Process(), *psutil.Process().children()]
                self.gigabytes = max(self.gigabytes, sum(one.memory_full_info().pss for one in family) / 1e9)
            time.sleep(SECONDS_BETWEEN_SAMPLES)


def as_instance(problem):
    sys.path.append(str(REFERENCE))
    from planning import Instance

    return Instance(
        problem.cost,
        problem.graph.edges,
        problem.targets.amounts.toarray(),
        problem.targets.required,
        problem.units.locked_in,
        problem.units.locked_out,
    )


def main(path, method):
    import highspy  # noqa: F401 - loading the solver is not part of a solve

    with open(path, "rb") as file:
        problem, case, threads = pickle.load(file)
    report, memory = {}, MemoryWatch()
    if problem.size > MAX_REFERENCE_UNITS:
        memory.start()
    if method == "reference":
        instance = as_instance(problem)
        from solve import solve

        start = time.perf_counter()
        selected, bound = solve(instance, case.seconds, problem.max_pieces)
        core = selected
    else:
        watch, start = Stopwatch(), time.perf_counter()
        settings = Settings(
            method, "highs", case.seconds, gap=case.gap, threads=threads, lower_unreachable=case.lowered
        )
        if case.budget:
            best = maximise_coverage(problem, case.budget, None, settings, Run(watch))
            result, report = best.result, {"met": best.weight_met, "most_met": best.weight_bound}
            problem = problem.with_targets(problem.targets.required * problem.met(result.selected))
        else:
            result = select(problem, settings, Run(watch))
            problem = result.problem
        selected, core, bound = result.selected, result.core, result.bound
        report |= {"first": result.history[0][0], "pause": watch.longest, "history": result.history}
        report["near"] = next(seconds for seconds, cost, _ in result.history if cost <= NEAR * result.history[-1][1])
        if any("found no reserve" in warning for warning in result.warnings):
            selected = None
    report["seconds"] = time.perf_counter() - start
    report["megabytes"] = peak_megabytes()
    report["gigabytes"] = memory.gigabytes
    if selected is not None:
        found = faults(problem, core)
        if REFERENCE.exists() and problem.size <= MAX_REFERENCE_UNITS:
            found += as_instance(problem).faults(selected, problem.max_pieces)
        report |= {"cost": problem.cost_of(core), "bound": float(bound), "faults": found}
    print(json.dumps(report, default=lambda value: np.asarray(value).tolist()))


def peak_megabytes():
    """Linux carries ru_maxrss over from the parent process, but not VmHWM."""
    try:
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2])
