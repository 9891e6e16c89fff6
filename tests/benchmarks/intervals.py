"""How often the 95% intervals hold the truth, with censoring and with sites; and what missing values do to a search."""

import functools

import numpy as np
import pandas as pd

from bmcm_core import analyze, suggest_rule, validate_rule
from bmcm_core.library.functions import assess_rule
from bmcm_core.method.cohort import Cohort
from bmcm_core.question.scenario import Scenario
from tests import designs as study

A_YEAR = "died within 365 of days"
RULE, RIVAL = "x0 > 0.5", "x0 > 0.5 or x1 > 1"
LEAVING = ("by entry", "high risk", "low risk")
MEASURES = ("sensitivity", "specificity", "ppv", "npv", "accuracy", "lr_positive", "lr_negative", "youden")
DIFFERENCES = ("sensitivity", "specificity", "youden")


@functools.cache
def true_measures(leaving, rule):
    everyone = study.followed_up(np.random.default_rng(10**6), leaving, 1_000_000)
    flagged, case = everyone.eval(rule), everyone.truth
    caught, cleared = flagged[case].mean(), 1 - flagged[~case].mean()
    values = (caught, cleared, case[flagged].mean(), 1 - case[~flagged].mean(), (flagged == case).mean())
    values += (caught / (1 - cleared), (1 - caught) / cleared, caught + cleared - 1)
    return dict(zip(MEASURES, values, strict=True))


def with_censoring(leaving, runs):
    truth, other = true_measures(leaving, RULE), true_measures(leaving, RIVAL)

    def run(seed):
        frame = study.followed_up(np.random.default_rng(seed), leaving)
        found = analyze(frame, A_YEAR, [RULE]).rule.metrics
        held = {name: found[name].low <= truth[name] <= found[name].high for name in MEASURES}
        cohort = Cohort.of(frame, Scenario.parse(A_YEAR, ["x0 > 0", "x1 > 0"]))
        pair = cohort.paired(frame.eval(RIVAL).to_numpy(), frame.eval(RULE).to_numpy()).to_dict()
        for name in DIFFERENCES:
            held[f"Δ {name}"] = pair[name]["low"] <= other[name] - truth[name] <= pair[name]["high"]
        return held | {"bias of J": found["youden"].value - truth["youden"]}

    return pd.DataFrame(map(run, range(runs))).mean()


def with_sites(sites, spread, runs):
    def run(seed):
        frame, new_site = study.unlike_sites(np.random.default_rng(seed), sites, spread=spread)
        found = analyze(frame, "y", ["x"], site="place").to_dict()["design"]["within_sites"]["random_effects"]
        return {
            "mean": found["low"] <= 0.5 <= found["high"],
            "new site": found["prediction_low"] <= new_site <= found["prediction_high"],
        }

    return pd.DataFrame(map(run, range(runs))).mean()


def green_across_sites(sites, mean, runs):
    def run(seed):
        frame, _ = study.unlike_sites(np.random.default_rng(seed), sites, mean=mean)
        return validate_rule(frame, "y", ["x"], site="place", fixed="rule").verdict.tone

    return pd.Series([run(seed) for seed in range(runs)]).value_counts(normalize=True)


def with_a_marker_often_missing(runs):
    new = study.with_a_strong_marker_often_missing(np.random.default_rng(10**6), 100_000)

    def run(seed):
        rule = suggest_rule(study.with_a_strong_marker_often_missing(np.random.default_rng(seed)), "y").rule
        flagged = rule.predict(new, if_missing="not_met").astype(bool)
        return {"in the rule": "strong" in rule.text, "J": flagged[new.y == 1].mean() - flagged[new.y == 0].mean()}

    return pd.DataFrame(map(run, range(runs)))


def green_when_the_flagged_leave_early(effect, runs):
    frames = (study.entering_late(np.random.default_rng(seed), effect) for seed in range(runs))
    return np.mean([assess_rule(each, A_YEAR, [RULE], fixed="rule").verdicts["luck"].tone == "good" for each in frames])


def main():
    def show(title, lines):
        print(f"{title}\n{pd.DataFrame(lines).T.fillna(0).round(3).to_string()}", flush=True)

    show("Censoring, 600 patients; aim at least 92%", {each: with_censoring(each, 1000) for each in LEAVING})
    greens = {effect: {"green": green_when_the_flagged_leave_early(effect, 200)} for effect in (0, 0.7)}
    show("Better than luck if the flagged leave early, by the log hazard ratio; aim at most 5% for 0", greens)
    shapes = [(sites, spread) for sites in (3, 6, 12) for spread in (0, 0.05, 0.1)]
    show("Sites, and the spread of their J; aim at least 92%", {each: with_sites(*each, 500) for each in shapes})
    shapes = [(sites, mean) for sites in (3, 6) for mean in (0, 0.1, 0.5)]
    show("The third verdict, by sites and their mean J", {each: green_across_sites(*each, 100) for each in shapes})
    show("A strong marker, 35% missing", with_a_marker_often_missing(20).astype(float).agg(["mean", "min"]))
