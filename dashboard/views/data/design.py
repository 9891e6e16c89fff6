"""The questions about the study's design. They are asked here, and obeyed everywhere."""

from bmcm_core.data.design_hints import Hint
from bmcm_core.data.reader.options import KEEP
from bmcm_core.errors import quoted
from bmcm_core.question.conditions import columns_of
from dashboard.parts.layout import marked, note, on_request
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button, select
from dashboard.sidebar.prevalence import prevalence_control
from dashboard.state import cache
from dashboard.state.session import Session


def design_card(session: Session) -> Child:
    if (scenario := session.desk.scenario) is None:
        return None
    hints, names = cache.design_hints(session.dataset, scenario.with_variables(())), session.names
    columns = [column for column in session.dataset.frame.columns if column not in columns_of(scenario.outcome)]

    def chooser(role: str, no: str, yes: str) -> Child:
        options = [("", no), *((column, f"{yes} {names.column(column)}") for column in columns)]
        return select(f"The {role} column", options, getattr(scenario, role) or "", "set_design_column", role)

    keep, ends = session.desk.read_options.keep, [(end, f"Keep the {words}") for end, words in KEEP.items()]
    keeping = select("Several rows for one patient", [("", "Use every row"), *ends], keep or "", "keep_one_value")
    can_reduce = session.desk.upload is not None and bool(scenario.patient or keep)
    questions = {
        "patient": (
            "Can one patient have several rows?",
            [chooser("patient", "No, one row each", "Yes, named by"), can_reduce and keeping],
            "Folds, shuffles and intervals treat a patient’s rows as one." if scenario.patient and not keep else None,
        ),
        "site": (
            "Are the patients from several sites?",
            chooser("site", "No, one site", "Yes, named by"),
            "The rule is judged within sites, so that detecting the hospital earns nothing." if scenario.site else None,
        ),
    }
    sides = (
        tag(
            "div.side",
            tag("b", question),
            tag("div.toolbar", control),
            effect and note(effect),
            _proposal(setting, hints.get(setting)),
        )
        for setting, (question, control, effect) in questions.items()
    )
    answers = (
        "Several rows a patient" if scenario.patient and not keep else "One row a patient",
        "several sites" if scenario.site else "one site",
    )
    sampled_apart: Child = None
    if hint := hints.get("prevalence"):
        advice = " Predictive values and figures per 1,000 then mean nothing until you give the prevalence."
        sampled_apart = marked("mixed", hint.reason, advice, prevalence_control(scenario, None))
    body = [tag("div.halves.design", sides), sampled_apart]
    return on_request("Study design", body, gist=f"{', '.join(answers)}.", is_open=bool(hints))


def _proposal(setting: str, hint: Hint | None) -> Child:
    if hint is None:
        return None
    accept = button(
        f"Yes, {quoted(hint.column, 24)} is the {setting}", "set_design_column", setting, hint.column, "remedy"
    )
    return marked("mixed", hint.reason, " ", accept)
