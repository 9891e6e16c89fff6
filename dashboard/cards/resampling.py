"""The method’s operators under shuffled outcomes and in resamples. Neither judges the rule as a whole."""

from markupsafe import Markup

from bmcm_core.evidence.resamples import Stability
from bmcm_core.evidence.shuffles import SlotPermutationTest
from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.method.findings import Findings
from bmcm_core.question.scenario import TEST_NAMES
from bmcm_core.reporting.cautions import slots_named
from dashboard.cards.rule import operator_word
from dashboard.cards.shuffle_chart import chance_chart
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, chart, meter, note, row, table
from dashboard.parts.markup import Child, between, tag

# With more slots, a table needs the card's whole width.
_SLOTS_IN_HALF = 3
# The rarer rules share one row, to keep the table short.
_MOST_RULES = 6
# Out-of-bag rates from fewer resamples are too unsteady to show.
_FEWEST_WITH_A_RULE = 100


def operators_by_chance_card(findings: Findings, chance: SlotPermutationTest, stability: Stability) -> Markup:
    return card(
        "Could the operators be chance?",
        tag(
            "div.halves" if len(findings.slots) <= _SLOTS_IN_HALF else "div.stack",
            _under_shuffles(findings, chance),
            _in_resamples(findings, stability),
        ),
        _shuffles_in_words(findings, chance),
    )


def _under_shuffles(findings: Findings, chance: SlotPermutationTest) -> Markup:
    slots = len(findings.slots)
    supported = [
        place for place, slot in enumerate(findings.slots) if slot.adjusted.trend == findings.leading.operators[place]
    ]
    which = (
        "none of the operators"
        if not supported
        else "every operator"
        if len(supported) == slots
        else f"the operator in {slots_named(supported)}"
    )
    support = tag("p", "The ", term("chance-adjusted test"), " supports ", tag("b", which), ".")
    caption = note(
        ["A second view, which can disagree: each slot’s ", term("AND share"), ", with its ", term("permutation p")],
        ". The adjusted test takes the difference of the counts instead.",
    )
    return tag("div.side", support, caption, chart(chance_chart(chance)))


def _shuffles_in_words(findings: Findings, chance: SlotPermutationTest) -> Markup:
    return note(
        ["With the outcome shuffled, the ", term("published test"), f" finds a trend in {decimal(chance.trends, 1)} "],
        f"of {counted(len(findings.slots), 'slot')} on average, and a rule in ",
        [tag("b", f"{chance.with_rule:,} of {chance.shuffles:,}"), " shuffles."],
    )


def _agreement(findings: Findings, stability: Stability) -> Child:
    share = tag("b", percent(stability.share_of(findings.leading)))
    test = term(TEST_NAMES[findings.scenario.decide])
    return ["The ", test, " picks the operators on screen in ", share, f" of {stability.resamples:,} resamples."]


def _in_resamples(findings: Findings, stability: Stability) -> Markup:
    def line(name: Child, times: int, *rates: float | None) -> Markup:
        share = times / stability.resamples
        return row(
            name,
            [meter(share), tag("small", f"{times:,}/{stability.resamples:,}")],
            *map(percent, rates or (None, None)),
        )

    rules = stability.rules
    listed = zip([*stability.chosen.items()][:_MOST_RULES], rules["sensitivity"], rules["specificity"], strict=False)
    rows = [line(between(", ", map(operator_word, rule.operators)), times, *rates) for (rule, times), *rates in listed]
    others = {
        "Other rules": int(rules["chosen"].iloc[_MOST_RULES:].sum()),
        "No rule: no trend": stability.no_rule,
        "No rule: one class empty": stability.one_class,
    }
    rows += [line(name, times) for name, times in others.items() if times]
    rates, with_rule = stability.out_of_bag, sum(stability.chosen.values())
    return tag(
        "div.side",
        tag("p", _agreement(findings, stability)),
        table(["Operators", "Chosen", term("Sensitivity"), term("Specificity")], rows),
        with_rule >= _FEWEST_WITH_A_RULE
        and tag(
            "p",
            [term("Out of bag"), f", the rules of these {with_rule:,} resamples reach sensitivity "],
            [tag("b", percent(rates["sensitivity"])), ", specificity ", tag("b", percent(rates["specificity"]))],
            [" and Youden’s J ", tag("b", decimal(rates["youden"])), "."],
        ),
        note(
            "The method chooses afresh in each ",
            term("resample"),
            ", with the cutoffs held fixed. The rates are out of bag, and do not allow for tuned cutoffs.",
        ),
    )
