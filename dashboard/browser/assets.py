"""The scripts, the style sheets and the theme."""

import re
from functools import cache
from pathlib import Path

from plotly.offline import get_plotlyjs

_FOLDER = Path(__file__).parent
CONFIG_FILE = _FOLDER.parent / ".streamlit" / "config.toml"
_IMPORT = re.compile(r'^import .* from "\./(.+)";\n', re.MULTILINE)
_RESULT_STYLES = ("base", "results", "summary", "evidence", "ladder")
APP_STYLES = (*_RESULT_STYLES, "controls", "codebook", "frame", "lessons", "connection", "streamlit")
REPORT_STYLES = (*_RESULT_STYLES, "report", "what_if")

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
