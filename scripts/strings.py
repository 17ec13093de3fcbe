"""Writes i18n/connected_reserves.ts, the template for translators, from tr("...") and the declarations."""

import ast
import re
from xml.sax.saxutils import escape

import reference
from headless import ROOT, leave, start_qgis

TRANSLATES = re.compile(
    r"tr|(Input|NoOverlap|(No)?Reserve|TimeLimit|Solver|Licence)Error|.*\.(log|detail|advise|note|warn)"
)


def calls():
    for path in sorted([*(ROOT / "plugin").rglob("*.py"), *(ROOT / "ui").rglob("*.py")]):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            is_call = isinstance(node, ast.Call) and TRANSLATES.fullmatch(ast.unparse(node.func))
            if is_call and node.args and isinstance(getattr(node.args[0], "value", None), str):
                yield node


def declared():
    """The texts that the algorithms and their parameters ask to have translated."""
    start_qgis()
    from connected_reserves.plugin.core.words import set_translator

    asked = set()
    set_translator(lambda text: asked.add(text) or text)
    for algorithm in reference.algorithms():
        fresh = algorithm.create()  # which declares its parameters anew
        fresh.displayName()
        fresh.shortHelpString()
    from connected_reserves.ui.hand_over import KIND

    asked |= {KIND.label, KIND.help, *KIND.choices.values()}
    set_translator(None)
    return asked


def template():
    texts = sorted({call.args[0].value for call in calls()} | declared())
    messages = "".join(
        f'<message><source>{escape(text)}</source><translation type="unfinished"/></message>\n' for text in texts
    )
    context = f"<context><name>ConnectedReserves</name>\n{messages}</context>"
    return f'<?xml version="1.0" encoding="utf-8"?>\n<TS version="2.1">{context}</TS>\n'


if __name__ == "__main__":
    (ROOT / "i18n").mkdir(exist_ok=True)
    (ROOT / "i18n" / "connected_reserves.ts").write_text(template(), encoding="utf-8")
    leave()
