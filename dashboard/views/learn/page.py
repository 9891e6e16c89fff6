from bmcm_core.question.conditions import Group
from dashboard.browser.bridge import panel
from dashboard.cards.deferred import deferred
from dashboard.parts.glossary import glossary
from dashboard.parts.layout import card, note
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button
from dashboard.state.current import current, current_session
from dashboard.state.demos import DEMOS
from dashboard.state.session import Session
from dashboard.views.learn import counting, matrices, monte_carlo, overfitting, patients
from dashboard.views.learn.frame import whose_patients
from dashboard.views.learn.orders import orders_card

ON_ANY_WORK = {"One test": patients.one_test, "Many tests": patients.many_tests}
ON_SLOTS = {
    "Null rows": patients.null_rows,
    "Operators": matrices.faithful_rows,
    "Monte Carlo": monte_carlo.monte_carlo,
    "χ²": counting.chi_square,
    "The trap": counting.trap,
}
ON_SIMULATED_PATIENTS = {"Tuning": overfitting.tuning, "Testing": overfitting.testing}
LESSONS = [*ON_ANY_WORK, *ON_SLOTS, *ON_SIMULATED_PATIENTS]
# By the number that the page shows, which is also the link's.
TABS = dict(enumerate([*LESSONS, "Demonstrations", "Glossary"], 1))


def without_slots(session: Session, title: str) -> Child:
    is_group = isinstance(session.scenario.variables[0], Group)
    return card(
        title,
        tag(
            "p.lead",
            "This step needs a slot between two variables. ",
            "Your rule is one group, whose members can be the variables." if is_group else "Add one on the Data page.",
        ),
        tag(
            "div.toolbar",
            is_group and button("Dissolve the group", "dissolve_group", session.keys[0], kind="primary"),
            button("Open the paper’s example", "open_example", value="diabetes"),
            note("Undo, on the Explore page, leads back to your own work."),
        ),
    )


def content(session: Session, title: str) -> Child:
    if title == "Glossary":
        return card("Glossary", glossary())
    if title == "Demonstrations":
        demos = (
            button([tag("b", demo.title), tag("span", demo.notice)], "open_demo", value=name, kind="demo")
            for name, demo in DEMOS.items()
        )
        return card(
            "Demonstrations",
            tag("div.demos", demos),
            note("Each one opens on the Explore page. Undo leads back to your own work."),
        )
    if title in ON_SIMULATED_PATIENTS:
        return ON_SIMULATED_PATIENTS[title](session)
    now = current()
    if title in ON_SLOTS and not now.findings.slots:
        return [whose_patients(now), without_slots(session, title)]
    orders = title == "χ²" and deferred(session, "orders", lambda: orders_card(now))
    return [whose_patients(now), (ON_ANY_WORK | ON_SLOTS)[title](now), orders]


def draw() -> None:
    session = current_session()
    step = session.choice("lesson", TABS)
    tabs = (
        button(
            [title in LESSONS and tag("span.number", str(number)), title],
            "set_view",
            "lesson",
            number,
            "tab",
            aria_current=number == step and "step",
        )
        for number, title in TABS.items()
    )
    onward = button("Next", "set_view", "lesson", step + 1, "next", data_each_click=True, disabled=step == len(TABS))
    panel("lesson_tabs", tag("nav.tabs", tabs, onward, aria_label="Lessons"))
    panel("lesson", tag("div", content(session, TABS[step]), data_key=step))
