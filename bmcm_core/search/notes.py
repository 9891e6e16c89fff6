"""What a suggestion has to say beside its figures."""

from collections.abc import Sequence

import pandas as pd

from bmcm_core.data.codebook.entries import Codebook
from bmcm_core.errors import as_codebook, listed, quoted
from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.question.aims import Aim
from bmcm_core.question.conditions import Leaf, negate
from bmcm_core.search.cross_validation import Rates
from bmcm_core.search.objectives import patients_needed


def on_earlier_tuning(is_tuned: bool) -> list[str]:
    text = (
        "These variables were picked on the same patients, and the cross-validation cannot repeat that choice. Its "
        "figures are too good, and are not saved with the rule. Search all columns for a fair estimate."
    )
    return [text] * is_tuned


def on_directions(wrong: Sequence[Leaf]) -> list[str]:
    return [f"{quoted(leaf)} points the wrong way: these patients favour {quoted(negate(leaf))}." for leaf in wrong]


def on_timing(columns: Sequence[str]) -> list[str]:
    """No guess catches every column that was measured too late."""
    if not columns:
        return []
    mark = as_codebook(columns[0], known_later=True)
    return [
        f"The rule uses {listed(map(quoted, columns))}. Were these known when the decision is made? Mark any that "
        f"was not in the codebook, as in {mark}, and search again."
    ]


def on_lost_marks(codebook: Codebook, frame: pd.DataFrame) -> list[str]:
    lost = [quoted(name) for name, entry in codebook.entries.items() if entry.known_later and name not in frame]
    return [f"The codebook marks {listed(lost)} as known later, but the table has no such column."] if lost else []


def on_patients(searched: int, patients: int, is_sampled: bool) -> list[str]:
    if searched >= patients:
        return []
    share = f"{searched:,} of the {counted(patients, 'patient')}"
    who = f"a seeded sample of {share}" if is_sampled else f"the {share} who have a value in every searched column"
    return [f"The search and its cross-validation used {who}."]


def on_the_minimum(aim: Aim, sizes: tuple[int, int], conditions: int, apparent: Rates, held_out: Rates) -> list[str]:
    if not (aim.floored and aim.minimum):
        return []
    if apparent.values[aim.floored] < aim.minimum:
        return [f"The best rule found does not reach the minimum {aim.floored}."]
    if aim.minimum == 1:
        return [f"No number of patients can assure a {aim.floored} of 100% in new ones."]
    people, side = (sizes[0], "with") if aim.floored == "sensitivity" else (sizes[1], "without")
    if people < (needed := patients_needed(aim.minimum, conditions)):
        return [
            f"There are too few patients {side} the outcome to keep a margin: for a {aim.floored} of "
            f"{percent(aim.minimum)} in new patients, a rule of {counted(conditions, 'condition')} needs at least "
            f"{needed:,}, and there are {people:,}."
        ]
    if held_out.values[aim.floored] < aim.minimum:
        return [f"On patients it had not seen, the search fell short of the minimum {aim.floored}."]
    return []


def on_guessing(apparent: Rates, held_out: Rates) -> list[str]:
    if (youden := apparent.values["youden"]) <= 0:
        return [f"The best rule found is no better than guessing: its Youden’s J is {decimal(youden)}."]
    if held_out.intervals["youden"][0] > 0:
        return []
    return ["On patients it had not seen, the search did not clearly beat guessing."]
