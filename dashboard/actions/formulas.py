"""Making a column from a formula."""

from bmcm_core.data.codebook.entries import NO_ENTRY
from bmcm_core.errors import InputError, quoted
from bmcm_core.question.columns import formula_column, given_names
from bmcm_core.question.conditions import Formula
from bmcm_core.question.words import folded
from dashboard.actions.codebook import edit_entry, use_codebook
from dashboard.actions.dispatch import StaleAction, action
from dashboard.state.session import Notice, Session


@action
def extend_formula(session: Session, column: str) -> None:
    session.view["formula"] = f"{session.view.get('formula', '').rstrip()} {Formula(('', ''), (column,))} ".lstrip()


@action
def add_formula(session: Session) -> None:
    """What was typed stays in its boxes unless the column is made."""
    frame, name = session.dataset.frame, " ".join(session.view.get("formula name", "").split())
    if not name:
        raise InputError("Give the new column a name.")
    if folded(name) in (*map(folded, frame.columns), *given_names(frame)):
        raise InputError(f"There is a column {quoted(name)} already. Choose another name.")
    formula = str(formula_column(frame, session.view.get("formula", "")).name)
    edit_entry(session, name, formula=formula, unit=session.names.label(formula).unit or None)
    for key in ("formula name", "formula"):
        session.view.pop(key, None)
    session.notice = Notice("good", f"{quoted(name)} is now among the columns.")


@action
def remove_formula(session: Session, column: str) -> None:
    own = session.dataset.codebook
    if not own.entry(column).formula:
        raise StaleAction
    use_codebook(session, own.with_entry(column, NO_ENTRY))
    session.notice = Notice("good", f"{quoted(column)} is no longer among the columns. Undo brings it back.")
