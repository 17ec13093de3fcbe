"""Writes docs/tools: a page for each tool, from its own help. The Help button of its dialog opens that page."""

from collections import Counter

from headless import ROOT, leave, start_qgis

FOLDER = ROOT / "docs" / "tools"
MIN_SHARING = 3  # tools, for an advanced parameter to be described on the common page
GUIDES = {  # the page of the manual that explains each tool
    "tutorial.md": ["selectreserve", "sampledata"],
    "questions.md": [
        *("maximisecoverage", "phasereserve", "evaluatereserve", "updatereserve"),
        *("alternatives", "replacementcost", "costofconnection"),
    ],
    "zones.md": ["selectzones"],
    "corridors.md": ["designcorridors", "measureconnectivity"],
    "scenarios.md": ["sweepscenarios", "comparereserves"],
    "handover.md": ["makelayout"],
    "automation.md": ["selectbyregion"],
    "methods.md": ["comparemethods"],
    "data.md": ["makeunits", "addspecies", "maketargets", "splitunits", "adjacency"],
    "marxan.md": ["importmarxan", "exportmarxan"],
    "solvers.md": ["checksolvers", "installsolver"],
}


def algorithms():
    start_qgis()
    from qgis.core import QgsApplication

    found = QgsApplication.processingRegistry().providerById("connectedreserves").algorithms()
    return sorted(found, key=lambda algorithm: algorithm.displayName())


def text(words):
    return words.replace("*", r"\*").replace("$", r"\$").replace("|", r"\|")


def row(parameter):
    """Its label, meaning and name."""
    usual, meaning = parameter.defaultValue(), parameter.help()
    if parameter.type() == "enum":
        choices = "; ".join(f"{number} {option}" for number, option in enumerate(parameter.options()))
        meaning += f" Choices: {choices}."
    meaning += "" if usual is None else f" Default: {usual}."
    return text(parameter.description()), text(meaning), f"`{parameter.name()}`"


def is_advanced(parameter):
    return bool(parameter.flags() & parameter.Flag.FlagAdvanced)


def table(title, first, rows):
    lines = [f"## {title}", "", f"| {first} | Meaning | Name |", "|---|---|---|"]
    return [*lines, *(f"| {' | '.join(cells)} |" for cells in rows), ""] * bool(rows)


def tool_page(algorithm, shared):
    (guide,) = (page for page, keys in GUIDES.items() if algorithm.name() in keys)
    title = (ROOT / "docs" / guide).read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
    lines = [f"# {algorithm.displayName()}", "", *(f"{text(paragraph)}\n" for paragraph in algorithm.about)]
    lines += [
        f"The manual explains it under [{title}](../{guide}). In models and scripts it is `{algorithm.id()}`.",
        "",
    ]
    inputs = [one for one in algorithm.parameterDefinitions() if not one.isDestination()]
    advanced = [row(one) for one in inputs if is_advanced(one)]
    lines += table("Settings", "In the dialog", [row(one) for one in inputs if not is_advanced(one)])
    lines += table("Advanced parameters", "In the dialog", [one for one in advanced if one not in shared])
    if names := [name for *_, name in filter(shared.__contains__, advanced)]:
        lines += [f"It takes these [common advanced parameters](common.md): {', '.join(names)}.", ""]
    lines += table("Outputs", "In the dialog", list(map(row, algorithm.destinationParameterDefinitions())))
    if values := [one for one in algorithm.outputDefinitions() if not algorithm.parameterDefinition(one.name())]:
        lines += ["## Values for models", "", "| Meaning | Name |", "|---|---|"]
        lines += [*(f"| {text(one.description())} | `{one.name()}` |" for one in values), ""]
    return "\n".join(lines)


def index_page(found):
    lines = ["# The tools", "", "They are in *Processing → Toolbox*, under *Connected Reserves*.", ""]
    for group in ("select", "explore", "share", "data", "solvers"):
        own = [one for one in found if one.groupId() == group]
        lines += [f"## {own[0].group()}", "", "| Tool | What it does |", "|---|---|"]
        lines += [*(f"| [{one.displayName()}]({one.name()}.md) | {text(one.about[0])} |" for one in own), ""]
    return "\n".join([*lines, "```{toctree}", ":hidden:", *(one.name() for one in found), "common", "```", ""])


def pages():
    """The text of each, by its file's name."""
    found = algorithms()
    first = sorted(found, key=lambda one: one.name() != "selectreserve")  # whose order the common page keeps
    uses = Counter(row(one) for algorithm in first for one in algorithm.parameterDefinitions() if is_advanced(one))
    shared = [cells for cells, count in uses.items() if count >= MIN_SHARING]
    common = ["# Common advanced parameters", "", "Each tool's page says which of these it takes.", ""]
    return {
        "index.md": index_page(found),
        "common.md": "\n".join([*common, *table("", "In the dialog", shared)[2:]]),
        **{f"{algorithm.name()}.md": tool_page(algorithm, shared) for algorithm in found},
    }


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, page in pages().items():
        (FOLDER / name).write_text(page, encoding="utf-8")
    leave()
