"""Learn: how the method works."""

from functools import partial

import streamlit as st

from bmcm_core.data.dataset import Dataset
from bmcm_core.errors import InputError
from bmcm_core.limits import MAX_SEED
from bmcm_core.question.scenario import Scenario
from bmcm_core.saved.work import bundled
from bmcm_core.what_if.exercises import Exercises
from dashboard.actions.settings import settings_of
from dashboard.browser.bridge import can_draw_widgets, panel
from dashboard.course import contents
from dashboard.course.file import NOT_OWN_DATA, course_html, lesson_frames
from dashboard.course.lesson import Classroom, Dials, Lesson
from dashboard.parts.layout import note
from dashboard.parts.markup import button, field, number_box, tag
from dashboard.state import cache
from dashboard.state.session import DEFAULT_EXAMPLE, Session, current_session
from dashboard.state.turns import progress_bar

_HAND_OUT = "hand-out"


@cache.cached(2)
def _classroom(dataset: Dataset, scenario: Scenario) -> Classroom:
    if not scenario.variables:
        raise InputError("Your work has no rule yet.")
    if unreadable := dataset.unreadable(scenario):
        raise InputError(unreadable)
    return Classroom(dataset, scenario)


@cache.cached(1)
def _written(room: Classroom) -> dict[str, str]:
    return lesson_frames(room, progress_bar("Writing the course"))


def _room(session: Session) -> tuple[Classroom, str]:
    """The classroom of the user's work; or that of the paper's example, with the reason why the work will not do."""
    try:
        return _classroom(session.dataset, session.scenario), ""
    except InputError as error:
        return _classroom(*bundled(DEFAULT_EXAMPLE)), f"The lessons use the paper’s example, not your data. {error}"


def _hand_out(session: Session, seed: int, _: Dials) -> Lesson:
    box = number_box("Class number", seed, "set_view", "class", step=1, min=0, max=MAX_SEED)
    is_own = session.workspace.upload is not None
    label = "Write the course on the paper’s example" if is_own else "Write the course"
    return Lesson(
        "Hand the course out",
        "One file holds the steps, the exercises and the demos. It opens without a server, also on a phone, and it "
        "prints as a worksheet. The lecturer’s copy adds the answers, and a plan for 45 minutes.",
        None,
        [
            is_own and tag("p.callout.hint", NOT_OWN_DATA),
            tag("div.toolbar", field("Class number", box), note("Each number gives the exercises other figures.")),
            "course" not in session.view and tag("div", button(label, "set_view", "course", "wanted", "primary")),
        ],
    )


def _downloads(room: Classroom, numbers: Exercises) -> None:
    page = partial(course_html, room, _written(room), numbers)
    with st.container(horizontal=True, gap="xsmall"):
        for label, name, with_answers in (("For students", "", False), ("For the lecturer", "-answers", True)):
            make, name = partial(page, with_answers), f"bmcm-course{name}.html"
            st.download_button(label, make, name, on_click="ignore", icon=":material/download:")


def draw() -> None:
    session = current_session()
    (room, trouble), numbers = _room(session), Exercises.of_class(int(session.number("class", 0, MAX_SEED, 0)))
    pages = contents.steps(room) | contents.exercises(numbers) | contents.appendix()
    pages[_HAND_OUT] = contents.Page("Hand out", partial(_hand_out, session, numbers.seed))
    key = session.view.get("lesson", "")
    key = key if key in pages else contents.NUMBERED.get(key, next(iter(pages)))
    dials = Dials(key, settings_of(session))
    panel("lesson_tabs", contents.tabs(pages, key))
    panel("lesson", pages[key].html(dials), note(trouble))
    if key == _HAND_OUT and "course" in session.view and can_draw_widgets():
        _downloads(_classroom(*bundled(DEFAULT_EXAMPLE)) if session.workspace.upload else room, numbers)
