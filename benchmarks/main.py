"""Runs the named suites, or all, and rewrites the page of figures. A suite that is not run keeps its figures."""

import json
import sys
from pathlib import Path

from headless import leave
from page import machine, write_page
from suites import SUITES

RESULTS = Path(__file__).with_name("results")

if __name__ == "__main__":
    names = [] if sys.argv[1:] == ["--page"] else sys.argv[1:] or list(SUITES)
    if not set(names) <= set(SUITES):
        sys.exit(f"The suites are: {', '.join(SUITES)}. --page only rewrites the page.")
    RESULTS.mkdir(exist_ok=True)
    for name in names:
        rows = []
        for row in SUITES[name]():
            rows.append(row)
            print(name, {key: value for key, value in row.items() if key != "history"}, flush=True)
        (RESULTS / f"{name}.json").write_text(json.dumps({"machine": machine(), "rows": rows}) + "\n")
    write_page({path.stem: json.loads(path.read_text()) for path in RESULTS.glob("*.json")})
    leave()
