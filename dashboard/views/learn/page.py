from dashboard.browser.bridge import panel
from dashboard.parts.glossary import glossary
from dashboard.parts.layout import card, note
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button
from dashboard.state.current import current, current_session
from dashboard.state.demos import DEMOS
from dashboard.views.learn import counting, matrices, patients

LESSONS = {
    "One test": patients.one_test,
    "Many tests": patients.many_tests,
    "Null rows": patients.null_rows,
    "Operators": matrices.faithful_rows,
    "Monte Carlo": counting.monte_carlo,
    "χ²": counting.chi_square,
    "The trap": counting.trap,
}
FIRST_WITH_SLOTS = 3
TABS = [*LESSONS, "Demonstrations", "Glossary"]

place = current_session().choice("lesson", range(len(TABS)))


def content() -> Child:
    if TABS[place] == "Glossary":
        return card("Glossary", glossary())
    if TABS[place] == "Demonstrations":
        demos = (
            button([tag("b", demo.title), tag("span", demo.notice)], "open_demo", value=name, kind="demo")
            for name, demo in DEMOS.items()
        )
        return card(
            "Demonstrations",
            tag("div.demos", demos),
            note("Each one opens on the Explore page. Undo leads back to your own work."),
        )
    now = current()
    if place >= FIRST_WITH_SLOTS and not now.findings.slots:
        return card(
            TABS[place], tag("p.lead", "This step needs a slot between two variables. Add a variable in the sidebar.")
        )
    return LESSONS[TABS[place]](now)


tabs = (
    button(
        [index < len(LESSONS) and tag("span.number", str(index + 1)), title],
        "set_view",
        "lesson",
        index,
        "tab",
        aria_current=index == place and "step",
    )
    for index, title in enumerate(TABS)
)
onward = button("Next", "set_view", "lesson", place + 1, "next", disabled=place == len(TABS) - 1)
panel("lesson_tabs", tag("nav.tabs", tabs, onward, aria_label="Lessons"))
panel("lesson", tag("div", content(), data_key=place))
