"""Installs the plugin's zip in a fresh profile of any QGIS, and runs Check solvers: self_test.py QGIS_PROCESS

It runs on any Python, and fails unless the self-test passes.
"""

import json
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path


def self_test(qgis_process, folder):
    subprocess.run([sys.executable, Path(__file__).with_name("package"), "--out", folder], check=True)
    with zipfile.ZipFile(next(folder.glob("*.zip"))) as archive:
        archive.extractall(folder / "profiles" / "default" / "python" / "plugins")
    environment = {**os.environ, "QGIS_CUSTOM_CONFIG_PATH": str(folder), "QT_QPA_PLATFORM": "offscreen"}

    def run(*arguments):
        return subprocess.run([qgis_process, *arguments], env=environment, stdout=subprocess.PIPE, check=True).stdout

    run("plugins", "enable", "connected_reserves")
    output = run("--json", "run", "connectedreserves:checksolvers")
    return json.loads(output[output.index(b"{") :])["results"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        results = self_test(sys.argv[1], Path(temporary))
    print(results["BUG_REPORT"])
    sys.exit(results["STATUS"] != "passed")
