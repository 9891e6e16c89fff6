"""Finding a rule, in the ticked columns or in the variables in use, and the best rule of each length."""

from markupsafe import Markup

from bmcm_core.data.remarks import remarks
from bmcm_core.errors import InputError
from bmcm_core.evidence.verdicts import Performance
from bmcm_core.formatting import counted, decimal
from bmcm_core.question.conditions import columns_of
from bmcm_core.question.evaluation import Answers
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.settings import AIMS, Aim
from bmcm_core.reporting.cautions import NOT_MET
from bmcm_core.screening.columns import OUTCOME
from bmcm_core.screening.leakage import DATE, SUSPECT
from bmcm_core.search.cross_validation import Rates
from bmcm_core.search.suggestions import Offer, Offers
from dashboard.cards.messages import lacking_warning, remedy
from dashboard.cards.rule import inline_rule
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, marked, measured_cells, note, row, table
from dashboard.parts.markup import Child, button, field, join, number_box, select, tag
from dashboard.state import cache, search_setup
from dashboard.state.search_setup import COLUMNS, CONFIRMING, VARIABLES
from dashboard.state.session import Session

# The axis of J reaches this far beyond the intervals, so that no dot lies on its edge.
_MARGIN = 0.02


# Further columns that are left out are folded, so that their list does not bury the rule.
_MOST_IN_SIGHT = 8


def finding_card(session: Session) -> Child:
    if session.workspace.scenario is None:
        return None
    try:
        left_out = search_setup.left_out(session)
    except InputError:
        return None
    scope, has_rule = search_setup.chosen_scope(session), bool(session.scenario.variables)
    found = search_setup.offers(session, scope)
    ticked = [column for column in session.dataset.frame.columns if column not in left_out]
    scopes = [(COLUMNS, "the ticked columns"), (VARIABLES, "my variables")]
    reach = {
        COLUMNS: f"in the {counted(len(ticked), 'column')} ticked below, or add variables yourself.",
        VARIABLES: "by tuning your variables’ cutoffs. Each keeps its direction, and some may be dropped.",
    }
    start = tag(
        "div.toolbar",
        button("Find a rule", "find_rule", scope, kind="primary"),
        tag("p.grow", reach[scope]),
        not has_rule and button("Type today’s rule", "go_to", value="Explore", kind="quiet"),
        button("Validate a published rule", "go_to", value="Validate", kind="quiet"),
    )
    body: list[Child] = [_rules_on_offer(session, found, scope) if found else start]
    if scope == COLUMNS:
        body += [found is None and _gaps_ahead(session, ticked), _left_out(session, left_out, found is not None)]
    question = _known_in_time(session, found, scope) if found else None
    shown = question or card(
        "Choose a rule" if found else "Find a rule",
        body,
        aside=[
            has_rule and field("Search in", select("Search in", scopes, scope, "set_view", "scope")),
            _aim_control(session.aim),
        ],
    )
    stage = f"{' '.join(columns_of(session.scenario.outcome))}/{scope if found else ''}"
    return tag("div", shown, data_key="finding", data_stage=stage)


def _aim_control(aim: Aim) -> Child:
    aims = field("Best by", select("Aim", AIMS.items(), aim.by, "set_view", "aim"))
    if aim.minimum is None:
        return aims
    name = f"Minimum {aim.floored}"
    box = number_box(f"{name} in percent", round(100 * aim.minimum, 6), "set_view", "minimum", min=0, max=100)
    return [aims, field(name, box, "%")]


def _rules_on_offer(session: Session, found: Offers, scope: str) -> Child:
    scenario, frame = session.scenario, session.dataset.frame
    used = columns_of(*(offer.rule.condition for offer in found.ladder))
    can_turn = bool(found.reversed) and session.searches[VARIABLES].asked.variables == scenario.variables
    turn = can_turn and button("Turn and search again", "turn_and_find", kind="remedy")
    return [
        bool(found.notes) and marked("mixed", " ".join(found.notes), " ", turn),
        _ladder_table(session, found, scope),
        (marked("mixed", remark.text, remedy(remark)) for remark in remarks(frame, used) if remark.values),
    ]


def _ladder_table(session: Session, found: Offers, scope: str) -> Markup:
    scenario, names, unseen = session.scenario, session.names, found.default.unseen
    all_rates = [*(offer.rates for offer in found.ladder), found.regression_rates]
    ends = [end for rates in all_rates for end in rates.intervals["youden"]]
    low, high = min(ends) - _MARGIN, max(ends) + _MARGIN

    def across(youden: float) -> str:
        return f"{100 * (youden - low) / (high - low):.1f}%"

    def line(name: Child, flagged: Mask, rates: Rates, last: Child, kind: str) -> Markup:
        cells = measured_cells(Performance.of(unseen.cohort, Answers(flagged, ~flagged)).metrics)
        youden, (start, end) = rates.values["youden"], rates.intervals["youden"]
        marks = {"from": start, "to": end, "at": youden, "yardstick": found.regression_rates.values["youden"]}
        style = ";".join(f"--{mark}:{across(value)}" for mark, value in marks.items())
        figure = [tag("b", decimal(youden)), tag("small", f"{decimal(start)} to {decimal(end)}")]
        plot = tag("span.interval", tag("i"), style=style, aria_hidden="true")
        return row(name, *cells, tag("div.youden", tag("div", figure), plot), last, kind=kind)

    def offered(offer: Offer) -> Markup:
        is_default = offer is found.default
        rule = tag("div", inline_rule(offer.rule, names), is_default and [" ", tag("span.badge.plain", "Suggested")])
        name = tag("div.rung", tag("span.length", str(offer.rung.conditions), tag("span.unseen", " conditions:")), rule)
        if (scenario.variables, scenario.search) == (offer.rule.variables, offer.scenario.search):
            use = tag("span.muted", "In use")
        else:
            kind, spoken = "primary" if is_default else "", f"Use this rule: {offer.rule.written(names)}"
            use = button("Use this rule", "use_rule", scope, offer.rule.text, kind, aria_label=spoken)
        return line(name, offer.unseen.flagged, offer.rates, use, "current" if is_default else "")

    repeats = "with each site left out" if unseen.folds.are_sites else f"in {unseen.folds}"
    yardstick = [term("Logistic regression", "Regression"), tag("small", "A formula, to compare with: the dashed line")]
    rows = [*map(offered, found.ladder), line(yardstick, unseen.regression, found.regression_rates, None, "yardstick")]
    measures = map(term, ("Sensitivity", "Specificity", "Youden’s J"))
    heads = [tag("span", "Conditions, and when to flag a patient"), *measures, ""]
    return join(
        table(heads, rows, "ladder"),
        note(
            [term("Cross-validated"), f": the whole search was run again {repeats}. "],
            unseen.cohort.design.sites is not None and "Youden’s J is the mean of the sites’ own. ",
            bool(unseen.cohort.lacking(offer.rule.condition for offer in found.ladder)) and f"{NOT_MET} ",
            "Gaps well within the intervals are chance, so the suggested rule need not have the highest figure.",
        ),
    )


def _known_in_time(session: Session, found: Offers, scope: str) -> Markup | None:
    """The step between choosing a rule and using it."""
    offer = next((offer for offer in found.ladder if offer.rule.text == session.view.get(CONFIRMING)), None)
    if offer is None or not (asked := found.to_confirm(offer, session.dataset.whole_codebook)):
        return None
    names = session.names

    def answer(column: str) -> Markup:
        name = names.column(column)
        spoken = f"No, {name} was known only later"
        no = button("No: search without it", "known_later", "", column, "remedy", aria_label=spoken)
        return tag("li", tag("b", name), no)

    return card(
        "Were these known when the decision is made?",
        note("A rule on something that is known only afterwards looks good here, and cannot be used."),
        tag("ul.known", map(answer, asked)),
        tag("p", "The rule: ", inline_rule(offer.rule, names)),
        tag(
            "div.toolbar",
            button("Yes, use this rule", "known_in_time", scope, offer.rule.text, "primary"),
            button("Back to the rules", "set_view", CONFIRMING, kind="quiet"),
        ),
    )


def _left_out(session: Session, left_out: dict[str, str], is_searched: bool) -> Child:
    """The columns that the search skips. Those that are only suspect come first, each with a way back."""
    names = session.names

    def line(column: str) -> Markup:
        action, target, value = ("find_rule_with", "", column) if is_searched else ("tick", column, "true")
        back = button("Bring back", action, target, value, "remedy", aria_label=f"Bring back {names.column(column)}")
        return tag("li", tag("b", names.column(column)), f" {left_out[column]}. ", left_out[column] in SUSPECT and back)

    suspects = [column for column, reason in left_out.items() if reason in SUSPECT and reason != DATE]
    others = [column for column, reason in left_out.items() if reason != OUTCOME and column not in suspects]
    shown, folded = suspects[:_MOST_IN_SIGHT], [*suspects[_MOST_IN_SIGHT:], *others]
    more = tag("summary", f"{counted(len(folded), 'further column' if shown else 'column')} left out of the search")
    return [
        bool(shown) and tag("div.left-out", tag("h3", "Left out of the search"), tag("ul", map(line, shown))),
        bool(folded) and tag("details.left-out", more, tag("ul", map(line, folded)), data_key="left-out"),
    ]


def _gaps_ahead(session: Session, ticked: list[str]) -> Child:
    """Warns, before the search, of ticked columns that many held-out patients lack."""
    scenario = session.scenario.with_variables(())
    if scenario.held_out is None or isinstance(scenario.held_out, float):
        return None
    try:
        lacking = cache.often_missing(session.dataset, scenario, session.second)
    except InputError:
        return None
    lacking = {column: patients for column, patients in lacking.items() if column in ticked}
    return lacking_warning(session, lacking, "not_met")
