"""The search in words, for a paper's methods. Whoever changes the search changes this too."""

from bmcm_core.question.records import SearchRecord
from bmcm_core.search.beam import WIDTH
from bmcm_core.search.candidates import CUTOFFS
from bmcm_core.search.ladder import MOST_COLUMNS, SHORT, USUAL_LONGEST


def search_text(record: SearchRecord) -> str:
    joined, counted = (record.longest or USUAL_LONGEST[is_counted] for is_counted in (False, True))
    kinds = f"up to {joined} joined by AND and OR" + f", and up to {counted} in a count (“at least m of”)" * (
        counted > 2
    )
    directions = "in both directions" if record.columns else "in the direction given"
    sentences = [
        f"A beam search of width {WIDTH} over conditions and cutoffs chose the rule, for the highest {record.aim}.",
        f"It gave a ladder of rules, the best for each number of conditions: {kinds}.",
        f"A measurement had up to {CUTOFFS} round cutoffs at its quantiles, {directions}, and the cutoffs were retuned "
        "by coordinate ascent after each step.",
        f"Only the {MOST_COLUMNS} columns with the best single splits entered." * (record.columns > MOST_COLUMNS),
        "Against overfitting, each outcome was blended with the patient’s risk under a ridge logistic regression "
        "(distillation), which weighed both classes equally and gave a missing value the mean.",
        "The search kept a margin above the minimum, so that new patients would reach it on average."
        * (record.minimum is not None),
        f"The default was the AND/OR rule of at most {record.longest or SHORT} conditions with the best score after a "
        f"penalty for length{', among those that fitted as well as one condition' * (record.site is None)}. A longer "
        "or counted rule replaced it if that was ahead in cross-validation (paired test, 5% level). If the default was "
        "no better than guessing (one-sided test, 10% level), the best single condition replaced it.",
    ]
    return " ".join(filter(None, sentences))
