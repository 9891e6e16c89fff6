"""The rule as chips and as a sentence."""

from collections.abc import Sequence

from markupsafe import Markup

from bmcm_core.method.steps import Findings
from bmcm_core.question.conditions import Bands, Condition, GreyZone, Group, Operator
from bmcm_core.question.rules import Rule
from bmcm_core.reporting.cautions import slots_named
from bmcm_core.reporting.grids import trend_text
from dashboard.parts.glossary import term
from dashboard.parts.markup import Child, between, join, select, tag
from dashboard.parts.wording import Names


def operator_word(operator: Operator) -> Markup:
    return tag(f"b.word.{operator}", operator.upper())


def _inline(condition: Condition, names: Names, before: str = "", after: str = "", is_alone: bool = False) -> Child:
    """Brackets go into the condition beside them, so that no line starts with one that closes."""
    if not isinstance(condition, Group):
        return tag("span.whole", before, names(condition), after)
    opening, closing = (before, after) if is_alone else (f"{before}(", f"){after}")
    if isinstance(condition.operator, int):
        count = tag("b.word.hint", f"AT LEAST {condition.operator} OF")
        return [opening, count, " ", _joined("; ", condition.members, names, "", closing)]
    return _joined([" ", operator_word(condition.operator), " "], condition.members, names, opening, closing)


def _joined(joiner: Child, parts: Sequence[Condition], names: Names, before: str, after: str) -> Markup:
    last = len(parts) - 1
    written = (
        _inline(part, names, before if place == 0 else "", after if place == last else "")
        for place, part in enumerate(parts)
    )
    return between(joiner, written)


def inline_rule(rule: Rule, names: Names) -> Markup:
    """Where AND and OR mix, brackets show that AND binds tighter."""
    if not rule.operators:
        return join(_inline(rule.variables[0], names, is_alone=True))
    runs = []
    for run in rule.runs:
        opening, closing = ("[", "]") if len(run) > 1 and len(rule.runs) > 1 else ("", "")
        runs.append(_joined([" ", operator_word("and"), " "], run, names, opening, closing))
    return between([" ", operator_word("or"), " "], runs)


def _operator_chip(findings: Findings, place: int, is_editable: bool) -> Markup:
    slot, held = findings.slots[place], findings.scenario.operators[place]
    operator = findings.leading.operators[place]
    if held:
        remark = "held"
    elif not slot.trend:
        remark = "no trend"
    else:
        remark = "uncertain" if slot.decide == "best" and slot.is_uncertain else ""
    options = [("", f"Leave to the method ({trend_text(slot.trend)})"), ("and", "Hold AND"), ("or", "Hold OR")]
    return tag(
        f"span.op.{operator}.{'' if held or slot.trend else 'undecided'}",
        operator.upper(),
        remark and tag("small", remark),
        is_editable and select(f"Operator in slot {place + 1}", options, held or "", "set_operator", place),
        data_slot=place + 1,
    )


def _chip_text(variable: Condition, names: Names) -> str:
    """A test with several cutoffs is named once. The rule's sentence has it in full."""
    if bands := Bands.of(variable):
        if not bands.edges:
            return "; ".join(f"{names(band.test)} if {names.band(band)}" for band in bands.bands)
        first, *others = bands.tests
        return f"{' / '.join([names(first), *(each.cutoff_text for each in others)])} by {names.column(bands.column)}"
    if zone := GreyZone.of(variable):
        return f"{names(zone.sure)}, or {names(zone.possible)} with {names(zone.decider)}"
    return names(variable)


def chips(findings: Findings, names: Names, is_editable: bool) -> Markup:
    """The rule as a row of chips. Where AND and OR mix, each AND-run has a background of its own."""
    rule = findings.leading
    operators = [None, *(_operator_chip(findings, place, is_editable) for place in range(len(findings.slots)))]
    parts: list[Child] = []
    start = 0
    for run in rule.runs:
        members = [
            [step > 0 and operators[start + step], tag("span.chip", _chip_text(part, names))]
            for step, part in enumerate(run)
        ]
        is_bracketed = len(run) > 1 and len(rule.runs) > 1
        parts += [operators[start], tag("span.run", members) if is_bracketed else members]
        start += len(run)
    shown = rule.variables
    if not findings.slots and isinstance(group := shown[0], Group) and isinstance(group.operator, int):
        shown = group.members
        parts = [
            tag("span.op.hint", f"AT LEAST {group.operator} OF"),
            [tag("span.chip", names(each)) for each in shown],
        ]
    outcome = tag("span.predicts", tag("span", "predicts"), tag("span.chip.outcome", names(findings.scenario.outcome)))
    return tag("div.chips.small" if len(shown) > 3 else "div.chips", parts, outcome, data_rule=rule.text)


def provisional_badge(findings: Findings) -> Child:
    return findings.rule is None and tag("span.badge", term("Provisional"))


def rule_in_words(findings: Findings, names: Names) -> Markup:
    undecided = findings.undecided
    return join(
        bool(undecided) and tag("b", f"No rule: there is no trend in {slots_named(undecided)}. Provisionally: "),
        names.sentence(findings.leading, findings.scenario),
    )
