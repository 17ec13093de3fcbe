"""One solve by the HiGHS inside SciPy. It imports nothing of ours, so that it can also run as a process."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse as sp

DONE = "solved"
SOLVED = 0  # this and the next three are SciPy's status codes
AT_LIMIT = 1
INFEASIBLE = 2
FAILED = 4


def keep_to_one_thread() -> bool:
    """Limit HiGHS to one thread.

    False where SciPy does not pass the option on. HiGHS's first solve on a thread sets it for all later ones.
    """
    if not hasattr(scipy.optimize, "_highspy"):
        return False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        scipy.optimize.milp([1.0], options={"threads": 1})
    return True


def _status(found: Any) -> int:
    """The status of a solve.

    SciPy gives a model that HiGHS refuses the same code as one that is infeasible. Only the words differ.
    """
    return FAILED if found.status == INFEASIBLE and "infeasible" not in found.message.lower() else int(found.status)


def solve(job: Mapping[str, Any], seconds: float) -> dict[str, Any]:
    """Solve a job. Returns SciPy's status code, and whichever of the values, duals and bound there are."""
    cost, low, high = job["cost"], job["row_lower"], job["row_upper"]
    rows = sp.csr_matrix((job["data"], job["indices"], job["indptr"]), shape=(len(low), len(cost)))
    options: dict[str, Any] = {"time_limit": min(seconds, 1e9)}
    limit = int(job["limit"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy does not know all these options by name, but passes them on
        if job["integer"].any():
            found = scipy.optimize.milp(
                cost,
                integrality=job["integer"].astype(int),
                bounds=scipy.optimize.Bounds(job["lower"], job["upper"]),
                constraints=scipy.optimize.LinearConstraint(rows, low, high),
                options={**options, "mip_rel_gap": 0.0, **({"node_limit": limit} if limit else {})},
            )
            answer = {"status": _status(found), "values": found.x, "bound": found.get("mip_dual_bound")}
            return {key: value for key, value in answer.items() if value is not None}
        equal = low == high
        sign = np.where(np.isfinite(high), 1.0, -1.0)[~equal]
        found = scipy.optimize.linprog(
            cost,
            A_ub=sp.diags(sign, shape=(len(sign), len(sign))) @ rows[~equal] if len(sign) else None,
            b_ub=np.where(np.isfinite(high), high, -low)[~equal] if len(sign) else None,
            A_eq=rows[equal] if equal.any() else None,
            b_eq=high[equal] if equal.any() else None,
            bounds=np.c_[job["lower"], job["upper"]],
            method="highs-ds",
            options={**options, **({"maxiter": limit} if limit else {})},
        )
    if found.status:
        return {"status": _status(found), "out_of_time": "time" in found.message.lower()}
    duals = np.zeros(len(low))
    duals[equal], duals[~equal] = found.eqlin.marginals, sign * found.ineqlin.marginals
    return {"status": SOLVED, "values": found.x, "duals": duals}


if __name__ == "__main__":
    keep_to_one_thread()
    for line in sys.stdin:  # the seconds allowed for the next question
        with np.load(sys.argv[1]) as stored:
            np.savez(sys.argv[2], **solve(dict(stored), float(line)))
        print(f"\n{DONE}", flush=True)
    os._exit(0)
