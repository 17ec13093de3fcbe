"""How Sphinx builds the manual. Nothing in it needs the internet."""

import re
from pathlib import Path

project = "Connected Reserves"
release = re.search(r"(?m)^version=(.+)", (Path(__file__).parent.parent / "metadata.txt").read_text("utf-8"))[1]
extensions = ["myst_parser"]
myst_heading_anchors = 3
smartquotes = False  # names and expressions are to be typed as they stand
html_theme = "furo"
html_title = f"{project} {release}"
html_logo = "../ui/icons/reserve.svg"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_copy_source = html_show_copyright = html_use_index = False
