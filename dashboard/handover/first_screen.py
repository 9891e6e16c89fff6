"""The report's first screen as HTML, and as an SVG picture for a slide."""

import re
import unicodedata
from collections.abc import Iterator

from markupsafe import Markup

from bmcm_core.formatting import signed
from bmcm_core.what_if.comparison import Trade
from dashboard.browser.assets import theme_colors
from dashboard.cards.fact_box import COUNTS
from dashboard.handover.brief import LONGEST_NAME, TUNED, WITHHELD, Brief, Entry
from dashboard.parts.markup import Child, tag
from dashboard.parts.wording import bar_shares, figures, places_at, shortened

# A reader takes in 120 words and numbers a minute. The table's heads and the controls use the other 20.
_MOST_WORDS = 100
_KINDS = ("found", "missed", "alarms")
# The slide's layout, in pixels.
_WIDTH, _MARGIN, _NAMES_WIDTH, _COLUMN_WIDTH, _BAR_WIDTH = 1280, 56, 500, 230, 200
# As a share of the font size. The viewer chooses the font, so this allows for a broad one.
_LETTER_WIDTH = 0.6
# A cutoff stays on the line of its comparison.
_BREAK = re.compile("(?<![<>≤≥]) ")


def first_screen(brief: Brief, waits_for_script: bool = False, control: Child = None) -> Markup:
    """If the words would be too many, the differences are left out, and the rules are hidden behind a checkbox."""
    said = [brief.title, brief.line, brief.caption, brief.trade, brief.trust]
    said += [f"{each.name} {TUNED if each.is_tuned else ''} {' '.join(_KINDS)}" for each in brief.entries]
    room = _MOST_WORDS - len(" ".join(said).split())
    words_of_rules = sum(len(each.rule.split()) for each in brief.entries)
    has_rules = words_of_rules <= room
    if has_rules:
        room -= words_of_rules
    changes = _changes(brief)
    if 2 * len(changes) > room:
        changes = {}
    return tag(
        "section.brief",
        tag("header", tag("h1", brief.title), tag("p.line", brief.line, " ", control)),
        bool(brief.entries) and tag("div.card", _fact_box(brief, changes), _tools(brief, has_rules, waits_for_script)),
        tag("p.trade.good" if brief.recommended else "p.trade.hint", brief.trade, data_recommended=brief.recommended),
        tag("p.trust", brief.trust),
        tag("a.onwards", "What if?", href="#what-if"),
    )


def _tools(brief: Brief, has_rules: bool, waits_for_script: bool) -> Markup:
    saving = (
        tag("button", kind, type="button", value=kind.lower(), aria_label=f"Save the fact box as {kind}")
        for kind in ("PNG", "SVG")
    )
    return tag(
        "div.tools",
        not has_rules and tag("label.show-rules", tag("input", type="checkbox"), "Rules"),
        tag("span.grow"),
        tag("span.slide", saving, data_slide=slide(brief), hidden=waits_for_script),
    )


def _changes(brief: Brief) -> dict[str, tuple[str, str, str]]:
    """Each option's differences from the baseline. With only two options, the trade's sentence gives them."""
    shown = {each.name: each.table for each in brief.entries if each.rule and each.table}
    if len(shown) < 3 or not (baseline := brief.entries[0].table):
        return {}
    trades = {name: Trade.of(table, baseline, brief.prevalence) for name, table in list(shown.items())[1:]}
    return {
        name: (signed(found, places_at(brief.prevalence)), "", signed(alarms, places_at(1 - brief.prevalence)))
        for name, (found, alarms) in trades.items()
    }


def _fact_box(brief: Brief, changes: dict[str, tuple[str, str, str]]) -> Markup:
    shares = bar_shares([each.table for each in brief.entries if each.table], brief.prevalence)

    def count(kind: str, figure: str, change: str, share: float) -> Markup:
        bar = tag("i", style=f"width:{share:.1%}")
        return tag(f"td.{kind}", tag("b", figure), change and [" ", tag("small", change)], bar)

    def line(entry: Entry) -> Markup:
        name, rule, table, is_tuned, twin = entry
        cells: Child = tag("td.withheld", WITHHELD.format(twin), colspan=len(COUNTS))
        if table:
            cells = map(count, _KINDS, figures(table, brief.prevalence), changes.get(name, ("", "", "")), shares[table])
        heading = [
            tag("b", shortened(name, LONGEST_NAME)),
            is_tuned and [" ", tag("span.badge", TUNED)],
            rule and [" ", tag("span.rule", rule)],
        ]
        kind = "tr.tuned" if is_tuned else "tr"
        if name == brief.recommended:
            kind = "tr.current"
        return tag(kind, tag("th", heading, scope="row"), cells, data_option=name)

    head = tag("tr", tag("td"), (tag("th", text, scope="col") for text in COUNTS))
    return tag(
        "table.choices", tag("caption", brief.caption), tag("thead", head), tag("tbody", map(line, brief.entries))
    )


def slide(brief: Brief) -> str:
    colors = theme_colors("light")
    ink, found, alarm = (colors[f"--st-{name}-color"] for name in ("text", "violet", "gray"))
    bar_styles = [(found, 1), (found, 0.35), (alarm, 1)]
    parts: list[Markup] = []

    def write(
        text: str, size: int, y: float, x: int = _MARGIN, room: int = _WIDTH - 2 * _MARGIN, **style: object
    ) -> float:
        """Adds the wrapped text, and returns the ``y`` of the next line."""
        for line in _wrapped(text, room / (_LETTER_WIDTH * size)):
            parts.append(tag("text", line, x=x, y=round(y + size), font_size=size, **style))
            y += 1.3 * size
        return y

    top = write(brief.title, 34, _MARGIN, font_weight=700)
    top = write(brief.line, 20, top + 4)
    top = write(brief.caption, 22, top + 20) + 10
    lefts = [_MARGIN + _NAMES_WIDTH + place * _COLUMN_WIDTH for place in range(len(COUNTS))]
    top = max(write(head, 20, top, left, font_weight=700) for head, left in zip(COUNTS, lefts, strict=True)) + 6
    shares = bar_shares([each.table for each in brief.entries if each.table], brief.prevalence)
    for name, rule, table, is_tuned, twin in brief.entries:
        parts.append(tag("path", d=f"M{_MARGIN} {top:.0f}H{_WIDTH - _MARGIN}", stroke=colors["--st-border-color"]))
        end = write(f"{name} ({TUNED})" if is_tuned else name, 24, top + 8, room=_NAMES_WIDTH - 30, font_weight=700)
        end = write(rule, 17, end, room=_NAMES_WIDTH - 30)
        if table:
            cells = zip(lefts, figures(table, brief.prevalence), shares[table], bar_styles, strict=True)
            for left, figure, share, (color, opacity) in cells:
                write(figure, 30, top + 6, left, font_weight=700)
                bar = {"x": left, "y": round(top + 46), "width": round(_BAR_WIDTH * share), "height": 10}
                parts.append(tag("rect", fill=color, opacity=opacity, **bar))
        else:
            end = max(end, write(WITHHELD.format(twin), 20, top + 12, lefts[0], 3 * _COLUMN_WIDTH - 30))
        top = max(end, top + 60) + 10
    top = write(brief.trade, 24, top + 14, font_weight=700)
    height = round(write(brief.trust, 19, top + 8) + _MARGIN)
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
