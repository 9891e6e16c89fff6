"""HTML from Python values. Plain strings are always escaped, so users' text stays text, in its own direction."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from typing import TypeAlias

from markupsafe import Markup, escape

from bmcm_core.formatting import isolated

Child: TypeAlias = "str | Iterable[Child] | bool | None"
_VOID = frozenset({"input", "meta", "br"})
_SPECIAL = re.compile("[&<>'\"]")


def _html(child: Child) -> str:
    if type(child) is Markup:
        return child
    if isinstance(child, str):
        return _escaped(isolated(child))
    return "" if child is None or isinstance(child, bool) else "".join(map(_html, child))


def _escaped(text: str) -> str:
    """Most text needs no escaping, and a slider's frames take a hundred thousand of them."""
    return escape(text) if _SPECIAL.search(text) else text


@cache
def _opening(selector: str) -> tuple[str, str]:
    name, *classes = selector.split(".")
    return name, f'<{name} class="{" ".join(filter(None, classes))}"' if any(classes) else f"<{name}"


@cache
def _attribute(keyword: str) -> str:
    return keyword.rstrip("_").replace("_", "-")


def join(*children: Child) -> Markup:
    """None and booleans are left out, so ``condition and tag(...)`` is an optional part."""
    return Markup(_html(children))


def tag(selector: str, *children: Child, **attributes: object) -> Markup:
    """``tag("p.note", "text", data_key=1)``. An attribute that is None or False is left out."""
    name, written = _opening(selector)
    for key, value in attributes.items():
        if value is not None and value is not False:
            text = "" if value is True else value if type(value) is Markup else _escaped(str(value))
            written = f'{written} {_attribute(key)}="{text}"'
    html = f"{written}>" if name in _VOID else f"{written}>{''.join(map(_html, children))}</{name}>"
    # Markup's own constructor would add a quarter to the time of a tag.
    return str.__new__(Markup, html)


def verbatim(text: str) -> Markup:
    """For text that is copied into a terminal or a file, where an unseen mark of direction would change it."""
    return Markup(_escaped(text))


def definitions(kind: str, entries: Mapping[str, str]) -> Markup:
    return tag(f"dl.{kind}", (tag("div", tag("dt", name), tag("dd", text)) for name, text in entries.items()))


def between(separator: Child, children: Iterable[Child]) -> Markup:
    return Markup(str.join(_html(separator), map(_html, children)))
