"""A new kind of condition must give what its plain twin gives on a column that was worked out by hand."""

import re

import numpy as np
import pandas as pd
import pytest

from bmcm_core import analyze, assess_rule, sweep_cutoff, validate_rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.what_if.stops import tables_at_stops
from bmcm_core.what_if.sweep import heat_map

STAGES = np.array(["I", "II", "IIIA", "IIIB", "III", "IV"])
BANDS = np.array(["<40", "40-59", "60-79", "80+"])


def study(patients=400):
    rng = np.random.default_rng(3)
    stage, band, day = (rng.integers(0, most, patients) for most in (6, 4, 700))
    pulse, sbp, stay = rng.integers(60, 140, patients), rng.integers(80, 160, patients), rng.integers(1, 20, patients)
    fever, cough = rng.random((2, patients)) < 0.4
    died = rng.random(patients) < 0.05 + 0.3 * (pulse > sbp) + 0.3 * (stage > 1) + 0.3 * fever
    admitted = pd.Timestamp("2021-01-01") + pd.to_timedelta(day, "D")
    written = {
        **{"died": died, "pulse": pulse, "sbp": sbp, "stage": STAGES[stage], "band": BANDS[band]},
        **{"admitted": admitted, "discharged": admitted + pd.to_timedelta(stay, "D")},
        "symptoms": np.array(["rash", "fever", "cough", "cough, fever"])[fever + 2 * cough],
    }
    by_hand = {
        **{"died": died, "shock": pulse / sbp, "stage": np.array([1, 2, 3, 3, 3, 4])[stage], "band": 20 + 20 * band},
        **{"day": day, "stay": stay, "fever": fever},
        "early": np.select([died & (stay <= 5), stay >= 5], [1, 0], np.nan),
    }
    return pd.DataFrame(written), pd.DataFrame(by_hand)


WRITTEN, BY_HAND = study()
CUTOFFS = {
    "pulse / sbp > 1": "shock > 1",
    "discharged - admitted > 7": "stay > 7",
    "admitted >= 2021-07-01": "day >= 181",
    "stage >= III": "stage >= 3",
    "stage > II": "stage > 2",
    "band >= 60": "band >= 60",
}
TWINS = CUTOFFS | {"symptoms has fever": "fever", "died within 5 of discharged - admitted": "early"}


def both(written, plain):
    return (
        (WRITTEN, written, "symptoms has cough" if "pulse" in written else "pulse / sbp > 0.8"),
        (
            BY_HAND.assign(cough=WRITTEN.symptoms.str.contains("cough")),
            plain,
            "cough" if "pulse" in written else "shock > 0.8",
        ),
    )


@pytest.mark.parametrize(("written", "plain"), TWINS.items())
def test_as_variable_outcome_eligibility_and_held_out(written, plain):
    def tables(frame, condition, other):
        held_out = validate_rule(frame, other, ["died"], held_out=condition).to_dict()["held_out"]["table"]
        return (
            analyze(frame, "died", [condition, other]).leading.table,
            analyze(frame, condition, [other]).leading.table,
            analyze(frame, "died", [other], where=condition).leading.table,
            held_out,
        )

    ours, twins = (tables(*each) for each in both(written, plain))
    assert ours == twins


@pytest.mark.parametrize(("written", "plain"), TWINS.items())
def test_on_a_table_of_counts_and_from_its_own_text(written, plain):
    counts = WRITTEN.assign(n=np.arange(len(WRITTEN)) % 3)
    result = analyze(counts, "died", [written], count="n")
    assert result.leading.table == analyze(BY_HAND.loc[counts.index.repeat(counts.n)], "died", [plain]).leading.table
    assert result.scenario.to_dict()["variables"] == [written]


@pytest.mark.parametrize(("written", "plain"), TWINS.items())
def test_the_luck_line(written, plain):
    ours, twins = (
        assess_rule(frame, "died", [condition], fixed="variables").to_dict()["luck"]
        for frame, condition, _ in both(written, plain)
    )
    assert ours["youden"] == pytest.approx(twins["youden"], abs=0.02)


@pytest.mark.parametrize("written", [*CUTOFFS, "band >= 50", "band <= 70", "stage >= IIIB", "stage > IIIA"])
@pytest.mark.slow
def test_each_cutoff_of_a_sweep_a_heat_map_and_the_report_can_be_typed(written):
    """The sweep holds the patients, so the typed cutoff is tried on those whom the first one answers."""
    scenario = Scenario.parse("died", [written, "pulse > 90"], ["and"]).resolved(WRITTEN)
    leaf = scenario.thresholds[1]
    answered = WRITTEN[analyze(WRITTEN, "died", [written]).rule.predict(WRITTEN).notna()]

    def typed(cutoff, pulse=90):
        text = cutoff if isinstance(cutoff, str) else leaf.text_of(cutoff)
        variables = [f'{leaf.column} {leaf.comparison} "{text}"', f"pulse > {pulse}"]
        table = analyze(answered, "died", variables, operators=["and"]).rule.table
        return table.tp, table.fp, table.fn, table.tn

    swept = sweep_cutoff(WRITTEN, "died", [written, "pulse > 90"], operators=["and"])
    assert len(swept) > 2
    for row in swept.iloc[:: len(swept) // 8 + 1].itertuples():
        assert (row.tp, row.fp, row.fn, row.tn) == typed(row.cutoff)
    for row in heat_map(WRITTEN, scenario, 1, 2).iloc[::19].itertuples():
        assert (row.tp, row.fp, row.fn, row.tn) == typed(row.x, row.y)
    stops = tables_at_stops(WRITTEN, scenario, ("and",))[1]
    assert len(stops) > 1
    for cutoff, table in stops.items():
        assert (table.tp, table.fp, table.fn, table.tn) == typed(cutoff)


def warnings(frame, outcome, *variables, **settings):
    return " ".join(analyze(frame, outcome, variables, **settings).warnings)


def test_a_division_by_zero_is_said_even_where_it_shuts_patients_out():
    frame = WRITTEN.assign(sbp=WRITTEN.sbp.mask(WRITTEN.index < 3, 0))
    said = "The formula “pulse / sbp” divides by zero in 3 rows"
    assert said in warnings(frame, "died", "pulse/sbp > 1")
    assert said in warnings(frame, "died", "pulse > 90", where="pulse/sbp < 1")
    assert f"In the second file: {said}" in " ".join(
        validate_rule(WRITTEN, "died", ["pulse/sbp > 1"], held_out=frame).warnings
    )
    assert "formula" not in warnings(WRITTEN, "died", "pulse/sbp > 1")


def test_a_cutoff_inside_a_band_is_said():
    assert "lies inside “40-59”" in warnings(WRITTEN, "died", "band >= 50")
    assert "inside" not in warnings(WRITTEN, "died", "band >= 60")


def test_a_level_among_several_answers_offers_has():
    assert "write “symptoms has fever”" in warnings(WRITTEN, "died", "symptoms == fever")
    assert "“(not symptoms has fever and not symptoms has rash)”" in warnings(
        WRITTEN, "died", "symptoms not in (fever, rash)"
    )
    assert " has " not in warnings(WRITTEN, "died", 'symptoms == "cough, fever"').replace("patient has", "")


def test_a_formula_on_the_outcomes_column_is_circular():
    assert "the outcome’s own column" in warnings(WRITTEN, "sbp < 100", "pulse / sbp > 1")


def test_unknown_outcomes_are_counted_beside_the_kaplan_meier_estimate():
    """The 6-MP arm of Freireich's leukaemia trial. Survival at 16 weeks is 18/21 × 16/17 × 14/15 × 11/12 × 10/11."""
    weeks = [6, 6, 6, 7, 10, 13, 16, 22, 23, 6, 9, 10, 11, 17, 19, 20, 25, 32, 32, 34, 35]
    frame = pd.DataFrame({"weeks": weeks, "relapsed": [1] * 9 + [0] * 12, "x": range(21)})
    said = warnings(frame, "relapsed within 16 of weeks", "x < 5")
    assert re.search(r"\b4 patients, follow-up ended", said)
    assert re.search(r"41\.2% \(7 of 17\) without.* 37\.3% by the Kaplan–Meier", said)
    counts = frame.assign(x=0).value_counts().rename("n").reset_index()
    assert "41.2% (7 of 17) without them, and 37.3%" in warnings(
        counts, "relapsed within 16 of weeks", "x < 5", count="n"
    )
