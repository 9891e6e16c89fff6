"""The course as one HTML file: every page at every combination of its dials, and a worksheet for paper."""

import base64
import gzip
from collections.abc import Iterator, Mapping
from typing import Any

from markupsafe import Markup

from bmcm_core.data.examples import EXAMPLES
from bmcm_core.formatting import plain
from bmcm_core.progress import Progress, part, silent
from bmcm_core.what_if.exercises import Exercises
from dashboard.browser.assets import COURSE_STYLES, offline_page
from dashboard.course import contents
from dashboard.course.contents import Page
from dashboard.course.exercises import EXERCISES
from dashboard.course.lesson import Classroom, Dials, Lesson
from dashboard.parts.layout import note, row, table
from dashboard.parts.markup import Child, tag
from dashboard.parts.pieces import Pieces
from dashboard.parts.wording import DISCLAIMER

NOT_OWN_DATA = (
    "The course file is made to be handed out, and it shows single patients and counts at many cutoffs. "
    "It therefore holds only bundled or simulated patients, never those of your own file."
)
_TITLE = "From one test to one rule"
_CLASS_MINUTES = 45


def _frames(key: str, page: Page, progress: Progress = silent) -> str:
    """The page's frames as a tree with a branch for each stop of each dial. Gzip makes it a tenth as large."""
    pieces = Pieces()

    def branch(settings: dict[str, str], progress: Progress) -> dict[str, Any]:
        dials = Dials(key, {key: settings}, is_coarse=True)
        html = page.html(dials)
        name = next((name for name in dials.used if name not in settings), None)
        if name is None:
            progress(1)
            return {"frame": pieces.frame({"lesson": html})}
        dial = dials.used[name]
        branches = {
            plain(stop): branch(settings | {name: plain(stop)}, part(progress, place, len(dial.stops)))
            for place, stop in enumerate(dial.stops)
        }
        return {"dial": dial.target, "start": plain(dial.start), "stops": branches}

    written = pieces.json(branch({}, progress)).encode(errors="replace")
    return base64.b64encode(gzip.compress(written, mtime=0)).decode()


def lesson_frames(room: Classroom, progress: Progress = silent) -> dict[str, str]:
    """The frames of all pages but the exercises. They are slow to draw, and the same in every copy of the file."""
    pages = contents.steps(room) | contents.appendix()
    return {
        key: _frames(key, page, part(progress, place, len(pages))) for place, (key, page) in enumerate(pages.items())
    }


def _plan(steps: Mapping[str, Page]) -> Child:
    rows, minute = [], 0
    for number, (key, page) in enumerate(steps.items(), 1):
        lesson = page.lesson(Dials(key, {}, is_coarse=True))
        start, minute = minute, minute + page.minutes
        rows.append(row(f"{number}. {page.tab}", f"{start}–{minute}", lesson.question, lesson.conclusion))
    closing = "Do exercises 3 and 5 in pairs, and set the others as homework."
    rows.append(row("Exercises", f"{minute}–{_CLASS_MINUTES}", closing, "The answers follow."))
    return [
        tag("h2", f"A plan for {_CLASS_MINUTES} minutes"),
        note("In each step, ask the question and take a vote. Then move the control, and read out the last sentence."),
        table(["Step", "Minutes", "Ask first", "End with"], rows, "plan"),
    ]


def _exercises(numbers: Exercises, with_answers: bool) -> Iterator[Markup]:
    for number, make in enumerate(EXERCISES, 1):
        title, task, given, work, answer = make(numbers, Dials(f"paper-{number}", {}))
        body = tag("p.answer", tag("b", "Answer: "), answer) if with_answers else tag("div.stack", work)
        yield tag("section", tag("h2", f"{number}. {title}"), tag("p", task), tag("div.exercise", given, body))


def course_html(room: Classroom, frames: Mapping[str, str], numbers: Exercises, with_answers: bool) -> str:
    """``frames`` are the room's ``lesson_frames``."""
    steps = contents.steps(room)
    pages = steps | contents.exercises(numbers) | contents.appendix()
    sheet: Child = [tag("p.blank", "Name:"), *_exercises(numbers, with_answers=False)]
    if with_answers:
        sheet = [_plan(steps), tag("h2.new-page", "Answers"), *_exercises(numbers, with_answers=True)]
        plan = Lesson(f"For the lecturer of class number {numbers.seed}", None, None, tag("div.worksheet", sheet))
        pages["plan"] = Page("Plan and answers", lambda _: plan)
    packed = (
        tag("template", contents.tabs(pages, key), data_page=key, data_frames=frames.get(key) or _frames(key, page))
        for key, page in pages.items()
    )
    heading = tag("header", tag("h1", _TITLE), note(f"Exercises of class number {numbers.seed}."))
    # The demonstrations use the paper's patients, whatever the steps do.
    sources = " ".join(dict.fromkeys([room.names.dataset.credit, EXAMPLES["diabetes"].credit]))
    body = [
        tag("p.callout.hint.without-script", "For the lessons, open this file in an up-to-date browser."),
        tag("div.stack.on-screen", tag("div", data_moves="tabs"), tag("div", data_moves="lesson")),
        tag("div.worksheet.on-paper", heading, sheet),
        tag("p.disclaimer", f"{DISCLAIMER} Nothing that you enter is sent anywhere. Data: {sources}"),
        packed,
    ]
    return offline_page(_TITLE, COURSE_STYLES, body, "course-file.js")
