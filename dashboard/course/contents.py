"""The pages of the course in their order, their addresses, and the tabs that lead to them."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import groupby
from typing import NamedTuple

from markupsafe import Markup

from bmcm_core.what_if.exercises import Exercises
from dashboard.course import basics, method, pitfalls
from dashboard.course.exercises import EXERCISES, Exercise
from dashboard.course.lesson import Classroom, Dials, Lesson, lesson_html
from dashboard.course.pitfalls import DEMOS, demonstration
from dashboard.parts.glossary import glossary
from dashboard.parts.markup import Child, tag

# Released addresses gave a page by its number. Later ones use names, which survive a reordering of the steps.
NUMBERED = {
    "1": "one-test",
    "2": "many-tests",
    "3": "many-tests",
    "4": "operators",
    "5": "monte-carlo",
    "6": "chi-square",
    "7": "chi-square",
    "8": "tuning",
    "9": "testing",
    "10": "demo-paper",
    "11": "glossary",
}


class Page(NamedTuple):
    """Pages that share a ``tab`` get a second row of tabs, named by ``label``. Only the steps have ``minutes``."""

    tab: str
    lesson: Callable[[Dials], Lesson]
    label: str = ""
    minutes: int = 0

    def html(self, dials: Dials) -> Markup:
        return lesson_html(self.lesson(dials), dials)


def steps(room: Classroom) -> dict[str, Page]:
    return {
        "one-test": Page("One test", partial(basics.one_test, room), minutes=4),
        "two-tests": Page("Two tests", basics.series_and_parallel, minutes=5),
        "prevalence": Page("Prevalence", basics.prevalence, minutes=4),
        "many-tests": Page("Many tests", partial(method.many_tests, room), minutes=3),
        "operators": Page("Operators", partial(method.faithful_rows, room), minutes=4),
        "monte-carlo": Page("Monte Carlo", partial(method.monte_carlo, room), minutes=3),
        "chi-square": Page("χ²", partial(method.chi_square, room), minutes=5),
        "order": Page("Order", partial(method.order, room), minutes=3),
        pitfalls.TUNING: Page("Tuning", pitfalls.tuning, minutes=4),
        "testing": Page("Testing", pitfalls.testing, minutes=2),
    }


def exercises(numbers: Exercises) -> dict[str, Page]:
    def lesson(exercise: Callable[[Exercises, Dials], Exercise], dials: Dials) -> Lesson:
        title, task, given, work, _ = exercise(numbers, dials)
        picture = tag("div.exercise", given, tag("div.stack", work))
        return Lesson(title, task, None, picture, source=f"Class number {numbers.seed}.")

    return {
        f"exercise-{number}": Page("Exercises", partial(lesson, exercise), str(number))
        for number, exercise in enumerate(EXERCISES, 1)
    }


def appendix() -> dict[str, Page]:
    demos = {f"demo-{name}": Page("Demos", partial(demonstration, demo), demo.title) for name, demo in DEMOS.items()}
    return demos | {"glossary": Page("Glossary", lambda _: Lesson("Glossary", None, None, glossary()))}


def tabs(pages: Mapping[str, Page], shown: str) -> Markup:
    """``js/course.js`` turns the pages in the order of ``data-pages``."""
    here, keys = pages[shown], list(pages)
    firsts = [next(group) for _, group in groupby(keys, lambda key: pages[key].tab)]

    def link(key: str, label: Child, is_current: bool) -> Markup:
        return tag("button.tab", label, type="button", data_lesson=key, aria_current=is_current and "step")

    def tab(key: str) -> Markup:
        page = pages[key]
        number = page.minutes > 0 and tag("span.number", f"{keys.index(key) + 1} ")
        return link(key, [number, tag("span", page.tab)], page.tab == here.tab)

    def turn(label: str, step: int, end: str) -> Markup:
        at_the_end = shown == end and "true"
        return tag("button", label, type="button", data_turn=step, data_each_click=True, aria_disabled=at_the_end)

    within = (link(key, page.label, key == shown) for key, page in pages.items() if page.tab == here.tab)
    return tag(
        "nav.course",
        tag("div.tabs", map(tab, firsts)),
        tag("div.turns", turn("Back", -1, keys[0]), turn("Next", 1, keys[-1])),
        here.label and tag("div.tabs.within", within, role="group", aria_label=here.tab),
        tag("p.unseen", f"{here.tab} {here.label}".strip(), role="status"),
        aria_label="Lessons",
        data_pages=" ".join(keys),
        data_shown=shown,
    )
