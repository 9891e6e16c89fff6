"""HTML from Python values. Plain strings are always escaped, so users' text stays text."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

from markupsafe import Markup, escape

Child: TypeAlias = "str | Iterable[Child] | bool | None"
_VOID = frozenset({"input", "meta", "br"})


def _html(child: Child) -> str:
    if isinstance(child, str):
        return str(escape(child))
    return "" if child is None or isinstance(child, bool) else "".join(map(_html, child))


def join(*children: Child) -> Markup:
    """None and booleans are left out, so ``condition and tag(...)`` is an optional part."""
    return Markup(_html(children))


def tag(selector: str, *children: Child, **attributes: object) -> Markup:
    """``tag("p.note", "text", data_key=1)``. An attribute that is None or False is left out."""
    name, *classes = selector.split(".")
    written = f' class="{" ".join(filter(None, classes))}"' if any(classes) else ""
    for key, value in attributes.items():
        if value is not None and value is not False:
            written += f' {key.rstrip("_").replace("_", "-")}="{"" if value is True else escape(value)}"'
    return Markup(f"<{name}{written}>" + ("" if name in _VOID else f"{_html(children)}</{name}>"))


def definitions(kind: str, entries: Mapping[str, str]) -> Markup:
    return tag(f"dl.{kind}", (tag("div", tag("dt", name), tag("dd", text)) for name, text in entries.items()))


def between(separator: Child, children: Iterable[Child]) -> Markup:
    return Markup(_html(separator).join(map(_html, children)))
