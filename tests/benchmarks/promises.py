"""What a suggestion promises about new patients, against what its rule then does in simulated ones."""

import itertools
from unittest.mock import patch

import numpy as np
import pandas as pd

from bmcm_core import suggest_rule
from bmcm_core.question.aims import Aim
from bmcm_core.question.conditions import leaves
from bmcm_core.question.evaluation import answers
from bmcm_core.question.scenario import Scenario
from bmcm_core.search import growing
from bmcm_core.search.plans import on_variables, over_columns
from bmcm_core.search.shapes import Gate, grown
from bmcm_core.search.usable import known_patients

MARKERS = (1.2, 0.9, 0.6, 0.3, 0, 0, 0, 0)
NOISE = (0,) * 20
GIVEN = [f"x{place} > 0" for place in range(4)]
SEARCHES = {"4 given variables": GIVEN, "all 8 columns": []}


def study(cases, controls, seed, shifts=MARKERS):
    """Normal columns with a correlation of 0.2, which the outcome shifts."""
    rng, case = np.random.default_rng(seed), np.arange(cases + controls) < cases
    values = 0.8**0.5 * rng.normal(size=(len(case), len(shifts))) + 0.2**0.5 * rng.normal(size=(len(case), 1))
    return pd.DataFrame(values + np.outer(case, shifts)).add_prefix("x").assign(case=case)


NEW = study(20_000, 20_000, 10**6)


def in_new_patients(rule):
    flagged, case = answers(rule.condition, NEW).yes, NEW.case.to_numpy()
    sensitivity, specificity = flagged[case].mean(), 1 - flagged[~case].mean()
    return {"sensitivity": sensitivity, "specificity": specificity, "youden": sensitivity + specificity - 1}


def found(frame, variables, aim):
    """The suggested rule, without the time that its cross-validation takes."""
    scenario = Scenario.parse("case", variables).resolved(frame)
    plan = on_variables if variables else over_columns
    return plan(frame, scenario, known_patients(frame, scenario), aim, np.random.default_rng(0)).rule()


def reached(variables, aim, cases, controls, runs):
    """Each run's rates in new patients."""
    return pd.DataFrame([in_new_patients(found(study(cases, controls, seed), variables, aim)) for seed in range(runs)])


def coverage(variables, patients, runs):
    """How often each interval holds the suggested rule's rate in new patients, and the width of that for J."""
    rows = []
    for seed in range(runs):
        cases = patients * 3 // 10
        result = suggest_rule(study(cases, patients - cases, seed), "case", variables, seed=seed)
        truth, ends = in_new_patients(result.rule), result.intervals
        rows.append({name: ends[name][0] <= rate <= ends[name][1] for name, rate in truth.items()})
        rows[-1]["width"] = np.ptp(ends["youden"])
    return pd.DataFrame(rows).mean()


def on_noise(patients, runs, shifts=NOISE):
    """Each run's number of conditions, and whether it says that it did not beat guessing."""
    results = [suggest_rule(study(patients // 2, patients // 2, seed, shifts), "case") for seed in range(runs)]
    return pd.DataFrame(
        {"conditions": len([*leaves(result.rule.condition)]), "says so": "guessing" in " ".join(result.notes)}
        for result in results
    )


def margins(runs=100):
    for name, variables in SEARCHES.items():
        for aim, cases, controls in (
            (Aim("specificity", 0.95), 200, 400),
            (Aim("specificity", 0.9), 50, 150),
            (Aim("specificity", 0.8), 30, 300),
            (Aim("specificity", 0.99), 500, 500),
            (Aim("sensitivity", 0.9), 100, 200),
        ):
            rates = reached(variables, aim, cases, controls, runs)
            kept = rates[aim.floored]
            print(
                f"  {name}, {cases} + {controls} patients, {aim}: {aim.floored} {kept.mean():.2%} ± {kept.sem():.2%}, "
                f"reached in {(kept >= aim.minimum).mean():.0%} of runs; {aim.by} {rates[aim.by].mean():.1%}",
                flush=True,
            )


def intervals(runs=100):
    for name, variables in SEARCHES.items():
        for patients in (100, 400):
            print(f"  {name}, {patients} patients, coverage: {coverage(variables, patients, runs).round(3).to_dict()}")


def guessing(runs=50):
    for name, shifts in (("20 columns of noise", NOISE), ("8 columns with markers", MARKERS)):
        results = on_noise(200, runs, shifts)
        print(
            f"  {name}, 200 patients: at most 2 conditions in {(results.conditions <= 2).mean():.0%} of runs, "
            f"“did not clearly beat guessing” in {results['says so'].mean():.0%}"
        )


def counts(runs=60):
    """What the search gains from “at least m of”."""

    def has_count(shape):
        return isinstance(shape, Gate) and (shape.kind == "count" or any(map(has_count, shape.members)))

    for patients in (200, 1000):
        question = [], Aim(), patients * 3 // 10, patients * 7 // 10, runs
        with patch.object(growing, "grown", lambda shape: itertools.filterfalse(has_count, grown(shape))):
            without = reached(*question).youden
        gain = reached(*question).youden - without
        print(f"  {patients} patients: “at least m of” adds {gain.mean():.3f} ± {gain.sem():.3f} to J in new patients")


def main():
    margins()
    intervals()
    guessing()
    counts()
