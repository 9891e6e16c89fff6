"""Simulated studies whose truth is known, and what users do with them. Each gives the tones of its verdicts."""

import functools

import numpy as np
import pandas as pd
from scipy import optimize, stats

from bmcm_core import assess_rule, screen_columns, suggest_rule
from bmcm_core.evidence.claims import Claim
from bmcm_core.evidence.third_verdict import held_out_verdict
from bmcm_core.evidence.verdicts import Performance
from bmcm_core.method.counts import Table, ThreeWayTable
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.settings import SearchRecord
from tests.dragging import dragged, flagged


def assert_seldom(errors):
    """``errors`` says of each simulated study whether it went wrong.

    This passes in over 95% of runs if the true rate is 5%, and in under 10% if it is 15%. That takes about 80 studies.
    """
    allowed = stats.binom.ppf(0.95, len(errors), 0.05)
    assert stats.binom.cdf(allowed, len(errors), 0.15) < 0.1, "Too few studies for this test to fail."
    assert sum(errors) <= allowed, f"{sum(errors)} errors in {len(errors)} studies."


def names(variables):
    return [f"x{place}" for place in range(variables)]


def tones(frame, **question):
    return {name: verdict.tone for name, verdict in assess_rule(frame, "y", **question).verdicts.items()}


def as_question(rule):
    return {"variables": list(map(str, rule.variables)), "operators": rule.operators}


def noise(rng, columns, prevalence, patients=300, is_messy=False):
    """Messy columns are skewed, tied and correlated. Each lacks some values, more often without the outcome."""
    values, case = rng.normal(size=(patients, columns)), rng.permutation(patients) < prevalence * patients
    if is_messy:
        values = np.exp(values + rng.normal(size=(patients, 1)) / 2).round(1)
        values[rng.random(values.shape) < np.where(case, 0.2, 0.4)[:, None] / max(columns, 2) ** 0.5 / 2] = np.nan
    return pd.DataFrame(values, columns=names(columns)).assign(y=case.astype(int))


def after_dragging(frame, chosen, fixed):
    complete = frame.dropna(subset=chosen)
    return tones(frame, **as_question(dragged(complete, chosen, complete.y.to_numpy(bool))), fixed=fixed)


def dragging(rng, variables, prevalence, **kind):
    return after_dragging(noise(rng, variables, prevalence, **kind), names(variables), "variables")


def picking(rng, variables, prevalence, columns=20, **kind):
    frame = noise(rng, columns, prevalence, **kind)
    return after_dragging(frame, screen_columns(frame, "y").column[:variables].tolist(), "nothing")


def suggesting(rng, variables, prevalence, are_given=False, patients=300):
    """Over twice as many columns, unless the variables are given."""
    frame = noise(rng, variables if are_given else 2 * variables, prevalence, patients)
    found = suggest_rule(frame, "y", [f"{name} > 0" for name in names(variables)] if are_given else [])
    question = {name: value for name, value in found.scenario.to_dict().items() if name != "outcome"}
    return tones(frame, **question)


def choosing_operators(rng, variables, prevalence):
    """The best order and operators for all the variables, whose cutoffs were fixed."""
    frame = noise(rng, variables, prevalence)
    frame[names(variables)] = (frame[names(variables)] > rng.normal(size=variables) / 2).astype(int)
    return with_best_operators(frame, names(variables))


def with_best_operators(frame, variables):
    """Moves each variable to the AND-run where it does best, from all AND and from all OR."""
    passes, case = frame[variables].to_numpy(bool).T, frame.y.to_numpy(bool)
    weights, places = np.where(case, 1 / case.sum(), -1 / (~case).sum()), np.arange(len(variables))

    def youden(shape):
        return weights @ flagged(passes, shape)

    def ascended(shape):
        for place in [*places] * 3:
            shape = max((np.where(places == place, run, shape) for run in places), key=youden)
        return shape

    shape = max(map(ascended, (places, places // 2, 0 * places)), key=youden)
    order = shape.argsort()
    operators = np.where(np.diff(shape[order]) == 0, "and", "or").tolist()
    return tones(frame, variables=[variables[place] for place in order], operators=operators, fixed="cutoffs")


def useless_additions(rng, variables, prevalence, kind, patients=600):
    """One good test. The rest are noise that ``most`` pass, that ``few`` pass, or either with operators ``chosen``.

    Or they leave the rule exactly ``as good``: they clear as large a share of the cases as of the others.
    """
    case = rng.permutation(patients) < prevalence * patients
    good, lots = rng.random(patients) < np.where(case, 0.8, 0.3), rng.random((patients, variables - 1))
    share = {
        "most": 0.97 ** (1 / (variables - 1)),
        "few": 0.03 / (variables - 1),
        "chosen": rng.choice([0.05, 0.5, 0.95], variables - 1),
        "as good": (np.where(case, 0.7 / 0.8, 0.2 / 0.3) ** (1 / (variables - 1)))[:, None],
    }[kind]
    frame = pd.DataFrame(np.column_stack([good, lots < share, case]).astype(int), columns=[*names(variables), "y"])
    if kind == "chosen":
        return with_best_operators(frame, names(variables))
    operators = ["or" if kind == "few" else "and"] * (variables - 1)
    return tones(frame, variables=names(variables), operators=operators, fixed="rule")


def passing_shares(variables, shape, prevalence):
    """The share that passes each test, so that every run matters alike and the rule flags the prevalence."""
    if shape == "at least":
        share = optimize.brentq(lambda share: stats.binom.sf(variables // 2, variables, share) - prevalence, 0, 1)
        return np.full(variables, share)
    runs = runs_of(variables, shape)
    lengths = np.bincount(runs)
    return (1 - (1 - prevalence) ** (1 / len(lengths))) ** (1 / lengths[runs])


def runs_of(variables, shape):
    places = np.arange(variables)
    return {"and": 0 * places, "or": places, "pairs": places // 2, "one or the rest": places.clip(max=1)}[shape]


def planted(rng, variables, prevalence, shape, fixed="rule", patients=1000, is_messy=False):
    """The outcome follows the rule, but for a tenth of the smaller class and as many of the larger."""
    values, cutoffs = (
        rng.normal(size=(patients, variables)),
        stats.norm.isf(passing_shares(variables, shape, prevalence)),
    )
    truth = flagged((values > cutoffs).T, variables // 2 + 1 if shape == "at least" else runs_of(variables, shape))
    wrong = 0.1 * min(prevalence, 1 - prevalence) / np.where(truth, prevalence, 1 - prevalence)
    if is_messy:
        values, cutoffs = (
            np.where(rng.random(values.shape) < 0.2 / variables, np.nan, np.exp(2 * values)),
            np.exp(2 * cutoffs),
        )
    frame = pd.DataFrame(values, columns=names(variables)).assign(y=(truth ^ (rng.random(patients) < wrong)) * 1)
    tests = [f"{name} > {cutoff:.9f}" for name, cutoff in zip(names(variables), cutoffs, strict=True)]
    if shape == "at least":
        return tones(frame, variables=[f"(at least {variables // 2 + 1} of {', '.join(tests)})"], fixed=fixed)
    operators = np.where(np.diff(runs_of(variables, shape)) == 0, "and", "or").tolist()
    return tones(frame, variables=tests, operators=operators, fixed=fixed)


def rule_out(rng, variables, prevalence, cases=200):
    """The sensitivity in new patients of a suggestion for at least 95%. Each column is 1 higher with the outcome."""

    def markers(is_case):
        return pd.DataFrame(rng.normal(size=(len(is_case), variables)) + is_case[:, None], columns=names(variables))

    case, tests = np.arange(round(cases / prevalence)) < cases, [f"{name} > 0" for name in names(variables)]
    found = suggest_rule(markers(case).assign(y=case), "y", tests, by="specificity", minimum=0.95)
    return found.rule.predict(markers(np.ones(20_000))).mean()


def _side(rng, patients, prevalence, sensitivity, specificity):
    cases = round(patients * prevalence)
    tp, tn = int(rng.binomial(cases, sensitivity)), int(rng.binomial(patients - cases, specificity))
    cells = Table(tp=tp, fn=cases - tp, tn=tn, fp=patients - cases - tn)
    return Performance(cells, ThreeWayTable(cells, cells), 0, "wilson")


@functools.cache
def _tested(minimum):
    search = minimum and SearchRecord("specificity", minimum)
    return Scenario.parse("y", ["x"], held_out=0.3, search=search)


def held_out_tones(rng, patients, prevalence, was, now, tries=1, minimum=None):
    """``was`` and ``now`` are the true sensitivity and specificity. Each try is another rule of that kind."""
    return [
        held_out_verdict(
            _side(rng, 2 * patients, prevalence, *was),
            _side(rng, patients, prevalence, *now),
            _tested(minimum),
            Claim(tries=tries),
        ).tone
        for _ in range(tries)
    ]
