"""Runs the reference's own code, which needs shapely 2: it lays out a national layer, or solves a plain MILP."""

import json
import sys
import time

import geopandas
import numpy as np
import scipy.sparse as sp

sys.dont_write_bytecode = True
sys.path.append(sys.argv[1])


def national(kilometres, path):
    from large import national

    frame = national(float(kilometres))
    amounts = sp.vstack([sp.csr_matrix(frame[name].to_numpy()[None]) for name in frame.filter(regex="^sp_")]).tocsr()
    np.savez(path, boxes=frame.bounds.to_numpy(), cost=frame["cost"], holders=amounts.indices, starts=amounts.indptr)


def scattered(path, percent, penalty, seconds):
    from scattered import solve

    frame, start = geopandas.read_file(path), time.perf_counter()
    cost, bound = solve(frame, float(percent) / 100, float(penalty), float(seconds))
    print(json.dumps({"cost": cost, "bound": bound, "seconds": time.perf_counter() - start, "faults": []}))


{"national": national, "scattered": scattered}[sys.argv[2]](*sys.argv[3:])
