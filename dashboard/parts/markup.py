"""HTML and form controls from Python values. Plain strings are always escaped, so users' text stays text."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, TypeAlias

from markupsafe import Markup, escape

from bmcm_core.formatting import isolated, plain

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
    """Looks first, because most text needs no escaping and a slider's frames hold a hundred thousand texts."""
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
        if value is True:
            written = f'{written} {_attribute(key)}=""'
        elif value is not None and value is not False:
            text = value if type(value) is Markup else _escaped(str(value))
            written = f'{written} {_attribute(key)}="{text}"'
    html = f"{written}>" if name in _VOID else f"{written}>{''.join(map(_html, children))}</{name}>"
    # Markup's own constructor would add a quarter to the time of a tag.
    return str.__new__(Markup, html)


def verbatim(text: str) -> Markup:
    """Escapes text that will be copied into a terminal or a file, so it adds no invisible marks of direction."""
    return Markup(_escaped(text))


def definitions(kind: str, entries: Mapping[str, str]) -> Markup:
    return tag(f"dl.{kind}", (tag("div", tag("dt", name), tag("dd", text)) for name, text in entries.items()))


def between(separator: Child, children: Iterable[Child]) -> Markup:
    return Markup(str.join(_html(separator), map(_html, children)))


def button(label: Child, action: str, target: object = "", value: object = "", kind: str = "", **more: Any) -> Markup:
    return tag(f"button.{kind}", label, type="button", data_action=action, data_target=target, value=value, **more)


def option_list(options: Iterable[tuple[object, str]], chosen: object = None) -> Markup:
    return join(tag("option", text, value=str(value), selected=value == chosen) for value, text in options)


def select(
    name: str, options: Iterable[tuple[object, str]], chosen: object, action: str, target: object = "", **more: Any
) -> Markup:
    return tag("select", option_list(options, chosen), aria_label=name, data_action=action, data_target=target, **more)


def menu(prompt: str, options: Markup, action: str, target: object = "", name: str = "") -> Markup:
    """A drop-down list that acts on a choice, and then shows its prompt again. ``option_list`` makes the options."""
    attributes = {"aria_label": name or prompt, "data_action": action, "data_target": target, "data_menu": True}
    return tag("select", option_list([("", prompt)], ""), options, **attributes)


def text_box(name: str, text: str, action: str, target: str = "", **more: Any) -> Markup:
    """It sends its text when the user has finished, or with ``data_live`` on every keystroke."""
    attributes = {"placeholder": name, "aria_label": name, "data_action": action, "data_target": target}
    return tag("input", type="text", value=text, **attributes | more)


def form(action: str, *controls: Child, **more: Any) -> Markup:
    """It sends the texts of its boxes together, as JSON, on Enter or on a click of its plain button."""
    return tag("form", controls, data_action=action, autocomplete="off", **more)


def form_box(label: str, name: str, **more: Any) -> Markup:
    return tag("input", type="text", name=name, aria_label=label, **more)


def checkbox(name: str, is_on: bool, action: str, target: str = "") -> Markup:
    return tag("input", type="checkbox", checked=is_on, aria_label=name, data_action=action, data_target=target)


def number_box(name: str, value: float | None, action: str, target: object = "", **more: Any) -> Markup:
    text = "" if value is None else plain(value)
    attributes = {"step": "any", "aria_label": name, "data_action": action, "data_target": target}
    return tag("input", type="number", value=text, **attributes | more)


def slider(
    name: str, value: float, span: tuple[float, float, float], action: str, target: object = "", **more: Any
) -> Markup:
    """``span`` is the lowest value, the highest and the step."""
    low, high, step = map(plain, span)
    attributes = {"role": "slider", "aria_label": name, "data_action": action, "data_target": target}
    return tag("input", type="range", min=low, max=high, step=step, value=plain(value), **attributes | more)


def stepped_slider(name: str, value: float, stops: Sequence[float], action: str, target: str, **more: Any) -> Markup:
    """A slider over uneven stops, which rests on the one nearest to ``value``."""
    place = min(range(len(stops)), key=lambda place: abs(stops[place] - value))
    listing = {"data_stops": " ".join(map(plain, stops)), "aria_valuetext": f"{value:,}"}
    return slider(name, place, (0, len(stops) - 1, 1), action, target, **listing | more)


def switch(label: Child, is_on: bool, action: str, target: str = "") -> Markup:
    box = tag("input", type="checkbox", role="switch", checked=is_on, data_action=action, data_target=target)
    return tag("label.switch", box, tag("span", label))


def field(label: Child, *controls: Child) -> Markup:
    return tag("div.field.control", tag("span.field-name", label), controls)
