"""The scripts, the style sheets and the theme, for the app and for a file."""

import re
import tomllib
from functools import cache
from pathlib import Path

from markupsafe import Markup
from plotly.offline import get_plotlyjs

from dashboard.parts.markup import Child, join, tag

_FOLDER = Path(__file__).parent
CONFIG_FILE = _FOLDER.parent / ".streamlit" / "config.toml"
_IMPORT = re.compile(r'^import .* from "\./(.+)";\n', re.MULTILINE)
_RESULT_STYLES = ("base", "results", "options", "evidence", "brief", "what_if")
APP_STYLES = (
    *_RESULT_STYLES,
    "ladder",
    "controls",
    "codebook",
    "frame",
    "lessons",
    "narrow",
    "connection",
    "streamlit",
)
REPORT_STYLES = (*_RESULT_STYLES, "narrow", "report")
COURSE_STYLES = (*_RESULT_STYLES, "controls", "lessons", "narrow", "report", "worksheet")
_NO_REQUESTS = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"

plotly_script = cache(get_plotlyjs)


@cache
def script(entry: str) -> str:
    """A module joined with those it imports. They share one scope, so their top-level names must differ."""
    sources: dict[str, str] = {}

    def add(name: str) -> None:
        source = (_FOLDER / "js" / name).read_text(encoding="utf-8")
        for imported in _IMPORT.findall(source):
            add(imported)
        sources.setdefault(name, _IMPORT.sub("", source))

    add(entry)
    return "\n".join(sources.values())


@cache
def styles(names: tuple[str, ...]) -> str:
    return "\n".join((_FOLDER / "css" / f"{name}.css").read_text(encoding="utf-8") for name in names)


@cache
def theme_colors(name: str) -> dict[str, str]:
    """The CSS variables that Streamlit would set in the light or the dark, from the same file."""
    theme = tomllib.loads(CONFIG_FILE.read_text(encoding="utf-8"))["theme"][name]
    return {f"--st-{re.sub('(?=[A-Z])', '-', key).lower()}": value for key, value in theme.items() if "Color" in key}


def file_styles(names: tuple[str, ...]) -> str:
    """Paper is always light."""
    light, dark = (
        "".join(f"{key}:{value};" for key, value in theme_colors(name).items()) for name in ("light", "dark")
    )
    on_dark_screens = f"@media screen and (prefers-color-scheme:dark){{:root{{color-scheme:dark;{dark}}}}}"
    return f":root{{{light}}}{on_dark_screens}{styles(names)}"


def offline_page(title: str, style_names: tuple[str, ...], main: Child, entry: str) -> str:
    """One HTML file that needs nothing else, and may ask for nothing."""
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_NO_REQUESTS),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Markup(file_styles(style_names))),
    ]
    body = [tag("main.bmcm", main), tag("script", Markup(script(entry)), type="module")]
    return str(join(Markup("<!doctype html>"), tag("html", tag("head", head), tag("body", body), lang="en")))
