"""The fact box as an SVG picture, for a slide. It keeps the two sentences, so that no figure travels without them."""

import re
import unicodedata
from collections.abc import Iterator

from markupsafe import Markup

from dashboard.browser.assets import theme_colors
from dashboard.cards.fact_box import COUNTS
from dashboard.handover.brief import TUNED, WITHHELD, Brief
from dashboard.parts.markup import tag
from dashboard.parts.trades import bar_shares, figures

_WIDTH, _MARGIN, _NAMES, _COLUMN, _BAR = 1280, 56, 500, 230, 200
# Of its size, for a broad sans-serif. The viewer chooses the font, so the lines are broken with room to spare.
_LETTER = 0.6
# A cutoff stays on the line of its comparison.
_BREAK = re.compile("(?<![<>≤≥]) ")


def slide(brief: Brief) -> str:
    colors, parts, top = theme_colors("light"), list[Markup](), float(_MARGIN)
    ink, found, alarm = (colors[f"--st-{name}-color"] for name in ("text", "violet", "gray"))

    def write(
        text: str, size: int, y: float, x: int = _MARGIN, room: int = _WIDTH - 2 * _MARGIN, **style: object
    ) -> float:
        """It returns where the next line begins."""
        for line in _wrapped(text, room / (_LETTER * size)):
            parts.append(tag("text", line, x=x, y=round(y + size), font_size=size, **style))
            y += 1.3 * size
        return y

    top = write(brief.line, 20, write(brief.title, 34, top, font_weight=700) + 4)
    top = write(brief.caption, 22, top + 20) + 10
    lefts = [_MARGIN + _NAMES + place * _COLUMN for place in range(len(COUNTS))]
    top = max(write(head, 20, top, left, font_weight=700) for head, left in zip(COUNTS, lefts, strict=True)) + 6
    shares = bar_shares([each.table for each in brief.entries if each.table], brief.prevalence)
    for name, rule, table, is_tuned, twin in brief.entries:
        parts.append(tag("path", d=f"M{_MARGIN} {top:.0f}H{_WIDTH - _MARGIN}", stroke=colors["--st-border-color"]))
        end = write(f"{name} ({TUNED})" if is_tuned else name, 24, top + 8, room=_NAMES - 30, font_weight=700)
        end = write(rule, 17, end, room=_NAMES - 30)
        if table:
            cells = zip(lefts, figures(table, brief.prevalence), shares[table], (1, 0.35, 1), strict=True)
            for (left, figure, share, opacity), color in zip(cells, (found, found, alarm), strict=True):
                write(figure, 30, top + 6, left, font_weight=700)
                bar = {"x": left, "y": round(top + 46), "width": round(_BAR * share), "height": 10}
                parts.append(tag("rect", fill=color, opacity=opacity, **bar))
        else:
            end = max(end, write(WITHHELD.format(twin), 20, top + 12, lefts[0], 3 * _COLUMN - 30))
        top = max(end, top + 60) + 10
    height = round(write(brief.trust, 19, write(brief.trade, 24, top + 14, font_weight=700) + 8) + _MARGIN)
    size = {"width": _WIDTH, "height": height, "viewBox": f"0 0 {_WIDTH} {height}"}
    ground = tag("rect", width="100%", height="100%", fill="#fff")
    return str(
        tag("svg", ground, parts, xmlns="http://www.w3.org/2000/svg", fill=ink, font_family="sans-serif", **size)
    )


def _wrapped(text: str, letters: float) -> Iterator[str]:
    """Chinese and Japanese have no spaces, and letters twice as wide. XML cannot hold what is not printable."""
    line = ""
    for letter in text:
        line += letter if letter.isprintable() else " "
        if sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in line) > letters:
            end = max((space.end() for space in _BREAK.finditer(line)), default=len(line) - 1)
            yield line[:end]
            line = line[end:]
    if line:
        yield line
