import numpy as np
import pytest

from bmcm_core.evidence.claims import Claim
from bmcm_core.evidence.third_verdict import failing_sites, held_out_verdict, shortfalls, standalone_verdict
from bmcm_core.evidence.verdicts import Performance
from bmcm_core.method.counts import Table, ThreeWayTable
from bmcm_core.question.scenario import Scenario
from tests.simulating import assert_seldom

RULE_OUT = {"search": {"by": "specificity", "minimum": 0.95}}


def side(sensitivity, specificity, each=200, undecided=0):
    tp, tn = round(sensitivity * each), round(specificity * each)
    cells = Table(tp=tp, fn=each - tp, tn=tn, fp=each - tn)
    return Performance(cells, ThreeWayTable(cells, cells, undecided), 0, "wilson")


@pytest.mark.parametrize(
    ("tested", "settings", "tone", "words"),
    [
        (side(0.78, 0.8), {}, "good", "0.58 in 400 other patients, and was 0.60"),
        (side(0.52, 0.5), {}, "bad", "It does not hold"),
        (side(0.7, 0.7, 10), {}, "mixed", "cannot tell it from guessing"),
        (side(1, 1, 9), {}, "mixed", "Too few other patients"),
        (side(0.65, 0.7), {}, "mixed", "with a lower sensitivity"),
        (side(0.6, 0.95), {}, "mixed", "with a lower sensitivity. Its sensitivity is 60%, and was 80%."),
        (side(0.95, 0.6), {}, "mixed", "with a lower specificity"),
        (side(0.75, 0.75, 20), {}, "mixed", "perhaps only half as well"),
        (side(0.8, 0.8, 30), {"claim": Claim(tries=1)}, "good", "It holds"),
        (side(0.8, 0.8, 30), {"claim": Claim(tries=20)}, "mixed", "perhaps only half as well"),
        (side(0.8, 0.8), {"claim": Claim("Seen.", is_fair=False)}, "mixed", "already seen"),
        (side(0.5, 0.5), {"claim": Claim("Seen.", is_fair=False)}, "bad", "It does not hold"),
        (side(0.8, 0.8, undecided=150), {}, "mixed", "150 of 550 lack a value"),
        (side(0.96, 0.8), RULE_OUT, "good", "keeps its minimum in other patients. Its sensitivity is 96% (192 of 200)"),
        (side(0.94, 0.8), RULE_OUT, "mixed", "may miss its minimum"),
        (side(0.88, 0.9), RULE_OUT, "bad", "misses its minimum"),
        (side(1, 0.8, 15), RULE_OUT, "mixed", "could be as low as 80%"),
        (side(0.99, 0.2), RULE_OUT, "mixed", "with a lower specificity"),
        (side(0.8, 0.96), {"search": {"by": "sensitivity", "minimum": 0.95}}, "good", "Its specificity is 96%"),
    ],
)
def test_the_third_verdict(tested, settings, tone, words):
    scenario = Scenario.parse("y", ["a"], held_out=0.3, search=settings.get("search"))
    verdict = held_out_verdict(side(0.8, 0.8), tested, scenario, settings.get("claim", Claim()))
    assert words in f"{verdict.headline} {verdict.reason}"
    assert verdict.tone == tone


MANY = 100_000


@pytest.mark.parametrize(
    ("within", "beyond", "words"),
    [
        (side(1, 1, 10), side(1, 1, 9), "Too few other patients"),
        (side(0.705, 0.8, MANY), side(0.695, 0.8, MANY), "with a lower sensitivity"),
        (side(0.8, 0.8, 25), side(0.8, 0.8, 20), "perhaps only half as well"),
        (side(0.8, 0.8, undecided=100), side(0.8, 0.8, undecided=101), "many patients are left out"),
    ],
)
def test_the_verdict_turns_at_the_bounds_that_the_manual_gives(within, beyond, words):
    """10 patients; 10 points of a rate; half of J for its interval; a fifth left out."""
    scenario = Scenario.parse("y", ["a"], held_out=0.3)
    kept, lost = (held_out_verdict(side(0.8, 0.8, MANY), tested, scenario, Claim()) for tested in (within, beyond))
    assert (kept.tone, lost.tone) == ("good", "mixed")
    assert words in lost.headline


@pytest.mark.parametrize(("rate", "tone"), [(0.555, "good"), (0.55, "mixed")])
def test_with_no_earlier_figure_the_interval_of_j_must_clear_a_tenth(rate, tone):
    assert standalone_verdict(side(rate, rate, MANY), Scenario.parse("y", ["a"]), "external").tone == tone


@pytest.mark.parametrize(("rate", "failing"), [(0.655, []), (0.645, ["north"])])
def test_every_site_must_keep_half_of_the_mean(rate, failing):
    assert list(failing_sites(side(0.8, 0.8, MANY), {"north": side(rate, rate, MANY)})) == failing


def flagged_subgroups(rng, sizes, specificities):
    cases, controls = np.array(sizes) // 3, np.array(sizes) - np.array(sizes) // 3
    tp, tn = rng.binomial(cases, 0.8), rng.binomial(controls, specificities)
    cells = np.column_stack([tp, controls - tn, cases - tp, tn])
    tables = [Table(**dict(zip(("tp", "fp", "fn", "tn"), row.tolist(), strict=True))) for row in (*cells, cells.sum(0))]
    *groups, overall = (Performance(table, ThreeWayTable(table, table), 0, "wilson") for table in tables)
    return [(each.group, each.rate) for each in shortfalls(dict(enumerate(groups)), overall)]


@pytest.mark.parametrize("sizes", [[50, 50], [3, 30, 300], [40] * 12])
def test_subgroups_that_do_alike_are_rarely_marked(sizes):
    rng = np.random.default_rng(0)
    assert_seldom([bool(flagged_subgroups(rng, sizes, 0.85)) for _ in range(1000)])


def test_a_subgroup_in_which_the_rule_fails_is_marked():
    rng = np.random.default_rng(0)
    runs = [flagged_subgroups(rng, [45, 150, 300], [0.45, 0.85, 0.85]) for _ in range(400)]
    assert np.mean([(0, "specificity") in run for run in runs]) >= 0.9
