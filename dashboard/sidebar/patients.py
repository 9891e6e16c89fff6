"""The controls that restrict the patients and set some aside."""

from markupsafe import Markup

from bmcm_core.question.conditions import Condition, negate
from bmcm_core.question.selection import SECOND_FILE, Selection
from dashboard.parts.glossary import term
from dashboard.parts.layout import note
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button, field, listed_menu, number_box, option_list
from dashboard.sidebar.conditions import condition_controls, starting_options
from dashboard.state import cache
from dashboard.state.session import Session

# The customary 70:30 split. A larger share tests the rule better, and leaves fewer patients to make it on.
_USUAL_SHARE = 0.3
# Below this, the usual share holds too few patients to confirm even a good rule; see the benchmark “held_out”.
_FEWEST_TO_SPLIT = 1000


def where_tile(session: Session) -> Child:
    if (where := session.scenario.where) is None:
        return None
    lift = button("×", "restrict", kind="icon", aria_label="Use all patients again", title="Use all patients again")
    return tag("div.tile", condition_controls(session, "where", where, after=lift))


def where_control(session: Session) -> Markup:
    prompt = "And who…" if session.scenario.where else "Only patients who…"
    return tag(
        "div.side",
        tag("b", "Only patients who…" if session.scenario.where else "Everyone is eligible"),
        where_tile(session) or note("Restrict the analysis to one site, one sex or an age group."),
        tag(
            "div.toolbar",
            listed_menu(prompt, starting_options(session.dataset, Selection(), with_codes=True), "restrict"),
        ),
    )


def _all_but_one_level(session: Session) -> list[Condition]:
    """Such as every site but the one that the rule is to be made in."""
    profiles = cache.profiles(session.dataset, Selection(session.scenario.where)).values()
    several = (each for each in profiles if each.kind == "category" and len(each.levels) > 2)
    return [negate(leaf) for profile in several for leaf in profile.level_conditions]


def _advice(session: Session) -> str:
    if session.record.seen:
        return "Patients who have been seen beside a rule cannot test one that was tuned here. A second file can."
    if len(session.dataset.frame) < _FEWEST_TO_SPLIT and session.scenario.count is None:
        return "A random split would waste a study this small. A rule that BMCM finds is cross-validated on everyone."
    return "To test a rule that you tune by hand, set patients aside first. A found rule is cross-validated."


def _aside_menu(session: Session, prompt: str) -> Markup:
    ways = option_list([(_USUAL_SHARE, "A random share"), (SECOND_FILE, "A second file")])
    conditions = starting_options(session.dataset, Selection(session.scenario.where), with_codes=True)
    others = option_list((leaf, session.names(leaf)) for leaf in _all_but_one_level(session))
    return tag("div.toolbar", listed_menu(prompt, ways + others + conditions, "set_aside"))


def last_chance(session: Session) -> Child:
    """Between the choice of the outcome and the first rule."""
    if session.scenario.variables or session.scenario.held_out is not None or session.record.seen:
        return None
    return [
        note("Will you test a rule that you tune by hand? Then hide some patients now, before you see any result."),
        _aside_menu(session, "Set patients aside first…"),
    ]


def aside_control(session: Session) -> Markup:
    held_out = session.scenario.held_out
    if held_out is None:
        return tag(
            "div.side",
            tag("b", "No one is ", term("set aside")),
            note(_advice(session)),
            _aside_menu(session, "Set patients aside…"),
        )
    back = button("×", "set_aside", kind="icon", aria_label="Set no one aside", title="Set no one aside")
    if isinstance(held_out, Condition):
        control = condition_controls(session, "held_out", held_out, after=back)
    elif isinstance(held_out, float):
        box = number_box("Share set aside, in percent", round(100 * held_out, 6), "set_share", min=0, max=100)
        control = tag("div.line", tag("span.grow", field("A random", box, "% of each outcome")), back)
    else:
        name = session.second.title if session.second else "A second file: upload it on the Validate page"
        control = tag("div.line", tag("span.name", name), back)
    further = held_out != SECOND_FILE and button("Test it on a second file", "set_aside", value=SECOND_FILE)
    return tag(
        "div.side",
        tag("b", term("Set aside"), " to test the rule"),
        tag("div.tile", control),
        bool(session.record.tests) and further and tag("div.toolbar", further),
    )
