"""Adds new parameters and outputs to the list of promised names. It refuses to drop or change one that is there."""

import json

from headless import ROOT, leave, start_qgis

PATH = ROOT / "tests" / "promises" / "public_names.json"


def current():
    start_qgis()
    from qgis.core import QgsApplication

    return {
        algorithm.name(): {
            "parameters": {
                p.name(): p.options() if p.type() == "enum" else p.type() for p in algorithm.parameterDefinitions()
            },
            "outputs": [output.name() for output in algorithm.outputDefinitions()],
        }
        for algorithm in QgsApplication.processingRegistry().providerById("connectedreserves").algorithms()
    }


def broken(promised, found):
    """The promised names that are gone, or that have another type or other choices."""
    for key, was in promised.items():
        now = found.get(key, {"parameters": {}, "outputs": []})
        yield from (f"{key}.{name}" for name in was["outputs"] if name not in now["outputs"])
        for name, kind in was["parameters"].items():
            has = now["parameters"].get(name, "")
            if (has[: len(kind)] if isinstance(kind, list) else has) != kind:
                yield f"{key}.{name}"


if __name__ == "__main__":
    promised, found = json.loads(PATH.read_text(encoding="utf-8")), current()
    if lost := list(broken(promised, found)):
        print(f"Promised, but changed or gone: {', '.join(lost)}. If never released, edit {PATH.name} by hand.")
    elif found != promised:
        lines = (f" {json.dumps(key)}: {json.dumps(found[key])}" for key in {**promised, **found})
        PATH.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    leave(int(bool(lost)))
