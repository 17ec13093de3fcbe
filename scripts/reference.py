"""Writes docs/algorithms.md, and the same as HTML for the Help buttons, from the algorithms' own help."""

from headless import ROOT, leave, start_qgis

INTRODUCTION = (
    "Made from the help in the dialogs. Each id goes after 'connectedreserves:' in models, scripts and qgis_process. "
    "A parameter that an earlier algorithm describes is only named."
)


def default(parameter):
    if parameter.type() == "enum":
        choices = "; ".join(f"{number} {option}" for number, option in enumerate(parameter.options()))
        return choices + f". Default: {parameter.defaultValue()}" * (parameter.defaultValue() is not None)
    return "" if parameter.defaultValue() is None else f"Default: {parameter.defaultValue()}"


def sections():
    """For each algorithm: its id, title, paragraphs, and rows of name, label and help."""
    start_qgis()
    from connected_reserves.plugin.core.words import tr
    from connected_reserves.plugin.processing.algorithms.all_on_layers import ALGORITHMS
    from connected_reserves.plugin.processing.algorithms.check_solvers import CheckSolvers
    from connected_reserves.plugin.processing.algorithms.install_solver import InstallSolver

    seen = set()
    for kind in (*ALGORITHMS, CheckSolvers, InstallSolver):
        algorithm = kind().create()
        rows = [
            (p.name(), p.description(), f"{p.help()} {default(p)}".strip()) for p in algorithm.parameterDefinitions()
        ]
        rows += [
            (o.name(), o.description(), "An output value.")
            for o in algorithm.outputDefinitions()
            if not algorithm.parameterDefinition(o.name())
        ]
        repeated = [f"As above: {', '.join(row[0] for row in rows if row in seen)}."] * bool(seen & set(rows))
        yield (
            kind.key,
            f"{algorithm.displayName()} ({kind.key})",
            [*map(tr, kind.about), *repeated],
            [row for row in rows if row not in seen],
        )
        seen.update(rows)


def markdown():
    def text(words):
        return words.replace("*", r"\*").replace("$", r"\$")

    lines = ["# Algorithms", "", INTRODUCTION, ""]
    for _, title, paragraphs, rows in sections():
        lines += [
            f"## {title}",
            "",
            *(f"{text(paragraph)}\n" for paragraph in paragraphs),
            "| Name | In the dialog | Meaning |",
            "|---|---|---|",
        ]
        lines += [*(f"| `{name}` | {text(label)} | {text(help_text)} |" for name, label, help_text in rows), ""]
    return "\n".join(lines)


def html():
    found = list(sections())
    from connected_reserves.plugin.report.page import Page

    page = Page("Connected Reserves: algorithms", "", INTRODUCTION)
    page.markup("<style>td:first-child { white-space: nowrap }</style>")
    page.markup("<ul>" + "".join(f'<li><a href="#{key}">{title}</a></li>' for key, title, _, _ in found) + "</ul>")
    for key, title, paragraphs, rows in found:
        page.markup(f'<h2 id="{key}">{title}</h2>')
        for paragraph in paragraphs:
            page.paragraph(paragraph)
        page.table(["Name", "In the dialog", "Meaning"], rows)
    return page.html()


if __name__ == "__main__":
    (ROOT / "docs" / "algorithms.md").write_text(markdown(), encoding="utf-8")
    (ROOT / "docs" / "algorithms.html").write_text(html(), encoding="utf-8")
    leave()
