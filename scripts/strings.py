"""Writes i18n/connected_reserves.ts, the template for translators, from every tr("...") in the source."""

import ast
from pathlib import Path
from xml.sax.saxutils import escape

ROOT = Path(__file__).resolve().parent.parent


def calls():
    for path in sorted([*(ROOT / "plugin").rglob("*.py"), *(ROOT / "ui").rglob("*.py")]):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr":
                yield node


def template():
    texts = sorted({ast.literal_eval(call.args[0]) for call in calls()})
    messages = "".join(
        f'<message><source>{escape(text)}</source><translation type="unfinished"/></message>\n' for text in texts
    )
    context = f"<context><name>ConnectedReserves</name>\n{messages}</context>"
    return f'<?xml version="1.0" encoding="utf-8"?>\n<TS version="2.1">{context}</TS>\n'


if __name__ == "__main__":
    (ROOT / "i18n").mkdir(exist_ok=True)
    (ROOT / "i18n" / "connected_reserves.ts").write_text(template(), encoding="utf-8")
