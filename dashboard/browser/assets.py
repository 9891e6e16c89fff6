"""The scripts, the style sheets and the theme."""

import re
import tomllib
from functools import cache
from pathlib import Path

from plotly.offline import get_plotlyjs

_FOLDER = Path(__file__).parent
CONFIG_FILE = _FOLDER.parent / ".streamlit" / "config.toml"
_IMPORT = re.compile(r'^import .* from "\./(.+)";\n', re.MULTILINE)
_RESULT_STYLES = ("base", "results", "options", "summary", "evidence", "ladder")
APP_STYLES = (*_RESULT_STYLES, "controls", "codebook", "frame", "lessons", "narrow", "connection", "streamlit")
_REPORT_STYLES = (*_RESULT_STYLES, "report", "what_if")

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
def light_colors() -> dict[str, str]:
    """The CSS variables that Streamlit would set, from the same file."""
    theme = tomllib.loads(CONFIG_FILE.read_text(encoding="utf-8"))["theme"]["light"]
    return {f"--st-{re.sub('(?=[A-Z])', '-', name).lower()}": value for name, value in theme.items() if "Color" in name}


def report_styles() -> str:
    return (
        ":root{" + "".join(f"{name}:{value};" for name, value in light_colors().items()) + "}" + styles(_REPORT_STYLES)
    )
