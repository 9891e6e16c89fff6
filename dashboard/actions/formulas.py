"""Making a column from a formula."""

from bmcm_core.errors import InputError, quoted
from bmcm_core.question.columns import formula_column
from bmcm_core.question.conditions import Formula
from bmcm_core.question.words import folded
from dashboard.actions.codebook import edit_entry
from dashboard.parts.wording import Names
from dashboard.state.session import Notice, Session


def extend_formula(session: Session, _: str, column: str) -> None:
    session.view["formula"] = f"{session.view.get('formula', '').rstrip()} {Formula(('', ''), (column,))} ".lstrip()


def add_formula(session: Session, *_: str) -> None:
    """What was typed stays in its boxes unless the column is made."""
    frame, name = session.dataset.frame, " ".join(session.view.get("formula name", "").split())
    if not name:
        raise InputError("Give the new column a name.")
    if folded(name) in map(folded, frame.columns):
        raise InputError(f"There is a column {quoted(name)} already. Choose another name.")
    formula = str(formula_column(frame, session.view.get("formula", "")).name)
    edit_entry(session, name, formula=formula, unit=Names(session.dataset).label(formula).unit or None)
    for key in ("formula name", "formula"):
        session.view.pop(key, None)
    session.notice = Notice("good", f"{quoted(name)} is now among the columns.")


ACTIONS = (extend_formula, add_formula)
