from functools import partial

from bmcm_core.errors import InputError
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.limits import MAX_FILE_BYTES
from bmcm_core.question.cohort import SECOND_FILE
from dashboard.actions.testing import open_second_file
from dashboard.browser.bridge import can_draw_widgets, panel
from dashboard.cards.deferred import deferred
from dashboard.cards.messages import cautions_list
from dashboard.cards.validation.alternatives import alternatives_card, benefit_card
from dashboard.cards.validation.forest import forest_card
from dashboard.cards.validation.tables import tables_card
from dashboard.parts.layout import marked
from dashboard.parts.markup import Child
from dashboard.parts.widgets import field, select
from dashboard.parts.wording import Names
from dashboard.sidebar.uploading import uploader
from dashboard.state import testing
from dashboard.state.current import current
from dashboard.state.session import Session
from dashboard.views.validate.standing import planning_card, standing


def attempted(session: Session, by: str | None) -> tuple[Validation | None, str]:
    try:
        return testing.validation(session, by), ""
    except InputError as error:
        return None, str(error)


def cards(session: Session, by: str | None, names: Names) -> Child:
    validation, problem = attempted(session, by)
    if validation is None:
        return marked("bad", problem)
    options = [(column, names.column(column)) for column in testing.subgroup_columns(session)]
    chooser = field("By", select("Subgroups by", options, by, "set_view", "by"))
    cautions = [text for text in validation.warnings if text not in validation.doubts]
    return [
        [tables_card(validation, validation.held_out), cautions_list(cautions)] if validation.held_out else None,
        by is not None and forest_card(validation, names.column(by), chooser),
        [each(validation, validation.alternatives, names) for each in (alternatives_card, benefit_card)]
        if validation.alternatives
        else None,
        planning_card(session, validation),
    ]


def draw() -> None:
    session, _, names = now = current()
    by = testing.subgroup_column(session)
    tested = attempted(session, by)[0] if testing.record(session).done else None
    panel("standing", standing(now, tested))
    if session.scenario.held_out == SECOND_FILE and not (tested and tested.held_out) and can_draw_widgets():
        uploader(
            session, "second", "The held-out patients’ file", partial(open_second_file, session), MAX_FILE_BYTES >> 20
        )
    panel("validation", deferred(session, "validation", lambda: cards(session, by, names)))
