"""Loads the repository as the package `connected_reserves`, whatever its folder is called."""

import importlib.util
import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
os.environ.setdefault("QT_QPA_PLATFORM", "xcb" if os.environ.get("DISPLAY") else "offscreen")

spec = importlib.util.spec_from_file_location("connected_reserves", ROOT / "__init__.py")
sys.modules["connected_reserves"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["connected_reserves"])
