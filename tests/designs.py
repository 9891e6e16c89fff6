"""Simulated studies of each design, whose truth is known. Each function runs one study and says what it was told."""

import numpy as np
import pandas as pd
from scipy import special, stats

from bmcm_core import screen_columns, suggest_rule, validate_rule
from bmcm_core.evidence.assessment import assess
from bmcm_core.evidence.validation import validate
from bmcm_core.method.steps import run_scenario
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import selected
from bmcm_core.search.ladder import Request
from bmcm_core.search.suggestions import find_rules
from tests.dragging import dragged
from tests.simulating import as_question, names

PUBLISHED = {"outcome": "y", "variables": ["x0 > 0", "x1 > 0"], "operators": ["and"], "fixed": "rule"}


def true_rates(shift):
    """The sensitivity and specificity of ``PUBLISHED``."""
    return stats.norm.cdf(shift) ** 2, 0.75


def markers(rng, case, shift, columns=8, of_patient=None):
    """The first three columns are ``shift`` higher with the outcome. A patient's rows correlate by 0.8."""
    values = rng.normal(size=(len(case), columns))
    if of_patient is not None:
        values = 0.8**0.5 * rng.normal(size=(of_patient.max() + 1, columns))[of_patient] + 0.2**0.5 * values
    values[:, :3] += shift * case[:, None]
    return pd.DataFrame(values.round(2), columns=names(columns)).assign(y=case.astype(int))


def cohort(rng, shift, patients=300, prevalence=0.3):
    return markers(rng, rng.permutation(patients) < prevalence * patients, shift)


def visits(rng, shift, patients=100, outcome="constant"):
    """One to eight rows each. The outcome is ``constant``, ``varies`` from row to row, or ``ends`` the series."""
    sizes, ever = rng.integers(1, 9, patients), rng.permutation(patients) < 0.35 * patients
    sizes = np.where(ever, 1 + sizes // 3, sizes) if outcome == "ends" else sizes
    mrn = np.repeat(np.arange(patients), sizes)
    case = rng.random(len(mrn)) < rng.beta(0.5, 1, patients)[mrn] if outcome == "varies" else ever[mrn]
    return markers(rng, case, shift, of_patient=mrn).assign(who=mrn)


def hospitals(rng, shift, patients=400, sites=4):
    """The sites differ in prevalence, and their laboratories in step with it."""
    site = rng.integers(sites, size=patients)
    level = np.linspace(-1, 1, sites)[site]
    frame = markers(rng, rng.random(patients) < special.expit(1.4 * level - 0.7), shift)
    frame[["x0", "x1", "x7"]] = (frame[["x0", "x1", "x7"]] + level[:, None]).round(2)
    return frame.assign(place=[f"H{number}" for number in site])


def partly_verified(rng, after_yes=0.95, after_no=0.2, patients=600):
    frame = cohort(rng, 1.35, patients)
    is_verified = rng.random(patients) < np.where((frame.x0 > 0) & (frame.x1 > 0), after_yes, after_no)
    return frame.assign(y=frame.y.where(is_verified))


def unlike_sites(rng, sites=6, patients=400, mean=0.5, spread=0.1):
    """Each site's J is drawn around the mean. The second result is that of one more such site."""
    youdens = rng.normal(mean, spread, sites + 1)
    site, case = np.repeat(np.arange(sites), patients), rng.random(sites * patients) < 0.3
    is_right = rng.random(len(site)) < (1 + youdens[site]) / 2
    return pd.DataFrame({"place": site, "x": 1 * (is_right == case), "y": 1 * case}), youdens[-1]


def followed_up(rng, leaving, patients=600):
    """``truth`` is the outcome at one year, which those who left before it hide."""
    x0, x1 = rng.normal(size=(2, patients))
    # A shape below 1 brings the deaths of the flagged early.
    shape = np.where((x0 > 0.5) & (leaving == "by entry"), 0.5, 1)
    death = 1200 * np.exp(-x0 - x1 / 2) * rng.weibull(shape)
    mean_stay = np.where((x0 > 0.5) == (leaving == "high risk"), 300, 2500)
    left = rng.uniform(0, 730, patients) if leaving == "by entry" else rng.exponential(mean_stay)
    return pd.DataFrame(
        {"x0": x0, "x1": x1, "died": death <= left, "days": np.minimum(death, left), "truth": death <= 365}
    )


def with_a_strong_marker_often_missing(rng, patients=600):
    case = rng.permutation(patients) < 0.3 * patients
    frame = markers(rng, case, 0.5, columns=3)
    return frame.assign(strong=np.where(rng.random(patients) < 0.35, np.nan, rng.normal(3 * case).round(2)))


def judged(frame, made, **design):
    """The assessment and the validation of a rule that is ``found``, ``dragged`` by hand, or ``published``.

    A found rule's search is not repeated, which would only take twice as long to give the same answers.
    """
    repeated = None
    if made == "found":
        asked = Scenario.parse("y", [], **design)
        offer = find_rules(selected(frame, asked.selection), asked, Request(columns=names(8))).default
        scenario, repeated = offer.scenario, lambda _: offer.unseen
    elif made == "dragged":
        best = screen_columns(frame[[*names(8), "y"]], "y").column[:2].tolist()
        scenario = Scenario.parse("y", **as_question(dragged(frame, best, frame.y.to_numpy(bool))), **design)
    else:
        scenario = Scenario.parse(**PUBLISHED, **design)
    patients = selected(frame, scenario.selection)
    assessment = assess(patients, run_scenario(patients, scenario), repeated=repeated)
    return assessment, validate(frame, scenario, assessed=lambda: assessment)


def tones(frame, made, **design):
    """Of the three verdicts; and “good” if the rule is said to be worth using."""
    assessment, validation = judged(frame, made, **design)
    verdicts = [*assessment.verdicts.values(), validation.verdict]
    return [*(verdict.tone for verdict in verdicts), "good" if validation.alternatives.worthwhile else "bad"]


def split_tone(frame, is_before):
    """A share is set aside before the search, or only after it."""
    if is_before:
        return judged(frame, "found", held_out=0.3)[1].verdict.tone
    found = suggest_rule(frame, "y", columns=names(8))
    return validate_rule(frame, **found.scenario.to_dict() | {"held_out": 0.3}).verdict.tone


def worthwhile(frame, **design):
    return validate_rule(frame, **PUBLISHED, **design).alternatives.worthwhile


def true_range(shift, prevalence):
    sensitivity, specificity = true_rates(shift)
    ratios = np.array([(1 - sensitivity) / specificity, sensitivity / (1 - specificity)])
    return special.expit(special.logit(prevalence) + np.log(ratios))


def entering_late(rng, effect, patients=600):
    """The flagged entered late, and so are often censored before a year. ``effect`` is their log hazard ratio."""
    x0 = rng.normal(size=patients)
    death = rng.exponential(800 * np.exp(-effect * (x0 > 0.5)))
    left = np.where(x0 > 0.5, rng.uniform(0, 500, patients), rng.uniform(300, 2000, patients))
    return pd.DataFrame({"x0": x0, "died": death <= left, "days": np.minimum(death, left)})
