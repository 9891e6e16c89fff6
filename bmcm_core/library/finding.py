"""Finding a better rule."""

from collections.abc import Sequence

import pandas as pd

from bmcm_core.data.codebook.entries import NO_CODEBOOK
from bmcm_core.data.remarks import with_marks
from bmcm_core.library.parameters import Variables, asked, documented, with_censoring_noted
from bmcm_core.library.reading import CodebookSource, read_codebook
from bmcm_core.library.suggestion import Suggestion
from bmcm_core.limits import whole_number
from bmcm_core.method.cohort import Cohort
from bmcm_core.question.aims import Aim
from bmcm_core.question.columns import require_table
from bmcm_core.question.scenario import Decide
from bmcm_core.question.settings import IfMissing
from bmcm_core.screening.auc import screen
from bmcm_core.search.offers import find_rules
from bmcm_core.search.plans import Request
from bmcm_core.search.ranking import TOP, all_rules


@documented()
def screen_columns(
    frame: pd.DataFrame, outcome: str, *, count: str | None = None, where: str | None = None, patient: str | None = None
) -> pd.DataFrame:
    """Rank the columns by how well each separates the outcome: the Mann–Whitney AUC, with DeLong's interval.

    Returns
    -------
    DataFrame
        A row for each usable column, the best first: ``column``, a ``condition`` to start from, ``auc``, ``low``,
        ``high``, the number ``missing``, and whether it ``gives_away`` the outcome.

    References
    ----------
    DeLong, DeLong and Clarke-Pearson. Comparing the areas under two or more correlated receiver operating
    characteristic curves: a nonparametric approach. Biometrics 1988;44:837–845.

    Examples
    --------
    >>> from bmcm_core import load_example, screen_columns
    >>> frame = load_example("diabetes")
    >>> best = screen_columns(frame, "y > 210").iloc[0]
    >>> best["column"], round(float(best["auc"]), 2)
    ('ltg', 0.83)
    """
    return screen(*asked(frame, outcome, [], count=count, where=where, patient=patient))


@documented(top="int or None, default=50\nHow many rules to return. None returns all.")
def rank_rules(
    frame: pd.DataFrame,
    outcome: str,
    variables: Variables,
    *,
    by: str = "youden",
    minimum: float | None = None,
    top: int | None = TOP,
    count: str | None = None,
    where: str | None = None,
    if_missing: IfMissing = "leave_out",
) -> pd.DataFrame:
    """Rank every rule that any order, operators and subset of the variables give, by exhaustive search.

    The cutoffs stay as they are. The figures are apparent, so the winner is partly lucky.

    Returns
    -------
    DataFrame
        A row for each rule, the best first, and in a tie the simpler. Beyond 10 variables only rules of up to 4 are
        ranked, as ``attrs["note"]`` says.

    References
    ----------
    Youden. Index for rating diagnostic tests. Cancer 1950;3:32–35.

    Examples
    --------
    >>> from bmcm_core import load_example, rank_rules
    >>> frame = load_example("diabetes")
    >>> ranked = rank_rules(frame, "y > 210", ["age > 45", "bmi > 25", "map > 90"], top=2)
    >>> ranked["rule"].tolist()
    ['bmi > 25 AND map > 90', 'bmi > 25']
    """
    aim = Aim(by, minimum)
    frame, scenario = asked(frame, outcome, variables, count=count, where=where, if_missing=if_missing)
    top = None if top is None else whole_number("The number of top rules", top, 1, 10**9)
    ranking = all_rules((cohort := Cohort.of(frame, scenario)).counts, scenario.variables)
    table = ranking.table(ranking.best(aim, top), aim)
    table.attrs["note"] = with_censoring_noted(ranking.note, cohort)
    return table


@documented(
    variables="list of str, optional\nConditions whose cutoffs to tune, keeping their directions. "
    "Without them, the columns are searched.",
    columns="list of str, optional\nThe columns to search. "
    "By default, all but those that look like target leakage or identifiers.",
    max_conditions="int, optional\nThe most conditions in a rule, from 1 to 8. By default the suggested rule has "
    "at most three, unless a longer one is clearly ahead.",
    codebook="dict or path, optional\nA codebook, for its names and for the columns that it marks as known only later. "
    "A ``merge`` drops those from a table. It changes no value: `read_table` does that.",
    if_missing='{"not_met", "leave_out"}, default="not_met"\nWhether a condition whose value is missing is not met, or '
    "the search uses only the patients who have a value in every searched column.",
)
def suggest_rule(
    frame: pd.DataFrame,
    outcome: str,
    variables: Variables = (),
    *,
    by: str = "youden",
    minimum: float | None = None,
    seed: int = 0,
    count: str | None = None,
    where: str | None = None,
    decide: Decide = "published",
    columns: Sequence[str] | None = None,
    max_conditions: int | None = None,
    tuned: bool = False,
    held_out: str | float | None = None,
    patient: str | None = None,
    site: str | None = None,
    prevalence: float | None = None,
    codebook: CodebookSource | None = None,
    if_missing: IfMissing = "not_met",
) -> Suggestion:
    """Find the best rule of each length by beam search, and cross-validate the whole search.

    The search never sees the patients who are `held_out`. Its folds move whole patients. With a `site`, it seeks a rule
    that works within sites, and leaves each site out in turn.

    Returns
    -------
    Suggestion
        The suggested ``rule``, the ``ladder`` of all rules on offer, and the columns that were ``left_out``.

    References
    ----------
    Clark and Niblett. The CN2 induction algorithm. Machine Learning 1989;3:261–283. It learns rules by beam search too.

    Examples
    --------
    >>> from bmcm_core import load_example, suggest_rule
    >>> frame = load_example("diabetes")
    >>> found = suggest_rule(frame, "y > 210", max_conditions=2)
    >>> found.ladder["conditions"].tolist()
    [1, 2]
    >>> found.left_out
    {'y': 'is the outcome'}
    """
    study = {"held_out": held_out, "patient": patient, "site": site, "prevalence": prevalence, "if_missing": if_missing}
    require_table(frame)
    frame, marks = with_marks(frame, NO_CODEBOOK if codebook is None else read_codebook(codebook))
    frame, scenario = asked(
        frame, outcome, variables, seed=seed, count=count, where=where, decide=decide, tuned=tuned, **study
    )
    return Suggestion(find_rules(frame, scenario, Request(Aim(by, minimum), columns, max_conditions, marks)))
