"""connectedreserves:checksolvers"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingException

from ...core.words import tr
from .. import packages
from ..described import Described
from ..system import system_lines, without_home


class CheckSolvers(Described):
    key = "checksolvers"
    section = "solvers"
    title = "Check solvers"
    about = (
        "Tests the plugin on this computer, and reports which solvers are here and what your Gurobi licence allows.",
        "It solves a small synthetic plan, in QGIS and in a worker process, and writes and reads back a temporary "
        "GeoPackage. It changes nothing of yours. The log gives a text to paste into a bug report.",
    )
    values = {
        "GUROBI": "Gurobi: ready, limited, unlicensed or missing",
        "HIGHS": "HiGHS: ready or missing",
        "SCIPY": "The HiGHS inside SciPy: ready or missing",
        "STATUS": "The self-test: passed or failed",
        "BUG_REPORT": "The text for a bug report",
    }

    def processAlgorithm(self, _parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        if advice := packages.missing_requirements():
            self._bug_report([advice], feedback)
            raise QgsProcessingException(advice)
        from ...core.solvers.survey import survey
        from ..self_test import SelfTest

        found = survey()
        states = {
            name: found[package][0]
            for name, package in (("GUROBI", "gurobipy"), ("HIGHS", "highspy"), ("SCIPY", "scipy"))
        }
        outcomes = list(SelfTest(context, feedback).outcomes())
        if feedback.isCanceled():
            raise QgsProcessingException(tr("Cancelled."))
        if has_passed := all(passed for passed, _ in outcomes):
            feedback.pushInfo(tr("The self-test passed: the plugin works on this computer."))
        else:
            feedback.pushWarning(tr("The self-test failed. The text below says where."))
        self._advise(states, feedback)
        report = self._bug_report([line for _, line in (*found.values(), *outcomes)], feedback)
        return {**states, "STATUS": "passed" if has_passed else "failed", "BUG_REPORT": report}

    def _bug_report(self, findings: list[str], feedback: Any) -> str:
        text = without_home("\n".join([*system_lines(), *findings]))
        feedback.pushInfo("\n" + tr("For a bug report, copy from here:") + f"\n{text}\n")
        return text

    def _advise(self, states: dict[str, str], feedback: Any) -> None:
        if states["HIGHS"] != "ready" and states["GUROBI"] != "ready":
            feedback.pushWarning(tr("For more speed, run 'Install a solver' and choose HiGHS. It is free."))
        if packages.is_too_new("gurobipy", packages.licensed_gurobi()):
            feedback.pushWarning(tr("Your licence is for an older Gurobi. Run 'Install a solver' to get that version."))
        elif states["GUROBI"] != "ready":
            feedback.pushInfo(
                tr(
                    "Gurobi is optional. To use it in full, install it with 'Install a solver', get a licence from "
                    "Gurobi, and save the file gurobi.lic in your home folder."
                )
            )
