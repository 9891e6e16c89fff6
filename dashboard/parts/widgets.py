"""Plain form controls."""

from collections.abc import Iterable, Sequence
from typing import Any

from markupsafe import Markup

from bmcm_core.formatting import plain
from dashboard.parts.markup import Child, join, tag


def button(label: Child, action: str, target: object = "", value: object = "", kind: str = "", **more: Any) -> Markup:
    return tag(f"button.{kind}", label, type="button", data_action=action, data_target=target, value=value, **more)


def option_list(options: Iterable[tuple[object, str]], chosen: object = None) -> Markup:
    return join(tag("option", text, value=str(value), selected=value == chosen) for value, text in options)


def select(
    name: str, options: Iterable[tuple[object, str]], chosen: object, action: str, target: object = "", **more: Any
) -> Markup:
    return tag("select", option_list(options, chosen), aria_label=name, data_action=action, data_target=target, **more)


def listed_menu(prompt: str, options: Markup, action: str, target: object = "", name: str = "") -> Markup:
    """A list that acts on a choice, and then shows its prompt again."""
    attributes = {"aria_label": name or prompt, "data_action": action, "data_target": target, "data_menu": True}
    return tag("select", option_list([("", prompt)], ""), options, **attributes)


def menu(
    prompt: str, options: Iterable[tuple[object, str]], action: str, target: object = "", name: str = ""
) -> Markup:
    return listed_menu(prompt, option_list(options), action, target, name)


def text_box(name: str, text: str, action: str, target: str = "", **more: Any) -> Markup:
    """With ``data_live`` it sends every keystroke."""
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
