"""How often the verdicts are wrong in each design of study, in both directions. BMCM_RUNS sets the runs in a line."""

import os
import zlib

import numpy as np

from bmcm_core import validate_rule
from tests import designs as study

RUNS = int(os.environ.get("BMCM_RUNS", "200"))
MADE = ("found", "dragged", "published")


def runs(title, simulate):
    return [simulate(np.random.default_rng([zlib.crc32(title.encode()), run])) for run in range(RUNS)]


def show(title, simulate, aim):
    print(f"  {title:<72}{np.mean(runs(title, simulate)):>7.1%} of {RUNS}; aim {aim}", flush=True)


def show_tones(title, simulate, aim):
    found = np.array(runs(title, simulate))
    green, red = (" ".join(f"{share:>6.1%}" for share in (found == tone).mean(axis=0)) for tone in ("good", "bad"))
    print(f"  {title:<44}green {green} | red {red}; aim {aim}", flush=True)


def both_ways(title, make, made, **design):
    show_tones(f"{title}, {made}, noise", lambda rng: study.tones(make(rng, 0), made, **design), "5% green")
    show_tones(f"{title}, {made}, real", lambda rng: study.tones(make(rng, 1), made, **design), "green")


def small_studies():
    for patients in (100, 200):
        both_ways(f"{patients} patients", lambda rng, shift, size=patients: study.cohort(rng, shift, size), "found")


def published_rules():
    for patients in (100, 300):
        both_ways(f"{patients} patients", lambda rng, shift, size=patients: study.cohort(rng, shift, size), "published")


def splits():
    for kind, shift in (("real", 1), ("noise", 0)):
        for when, aim in (("after", "0%"), ("before", "high" if shift else "5%")):
            show(
                f"Green: 30% of 1,000 set aside {when} the search, {kind}",
                lambda rng, shift=shift, when=when: (
                    study.split_tone(study.cohort(rng, shift, 1000), when == "before") == "good"
                ),
                aim,
            )


def several_rows():
    for outcome in ("constant", "varies", "ends"):
        for made in MADE:
            both_ways(
                f"Outcome {outcome}",
                lambda rng, shift, kind=outcome: study.visits(rng, shift, 100, kind),
                made,
                patient="who",
            )


def sites():
    for made in MADE:
        both_ways("4 sites", study.hospitals, made, site="place")


def unverified_outcomes():
    sensitivity = study.true_rates(1.35)[0]
    for title, shares in (("95% after a yes, 20% after a no", (0.95, 0.2)), ("60% after either", (0.6, 0.6))):
        results = runs(
            title, lambda rng, shares=shares: validate_rule(study.partly_verified(rng, *shares), **study.PUBLISHED)
        )
        rates = [each.judged.metrics["sensitivity"] for each in results]
        print(
            f"  Verified {title}: green {np.mean([each.verdict.tone == 'good' for each in results]):.1%}; sensitivity "
            f"{np.mean([rate.value for rate in rates]):.1%}, truly {sensitivity:.1%}, uncorrected "
            f"{np.mean([each.judged.table.sensitivity for each in results]):.1%}; the interval covers it in "
            f"{np.mean([rate.low <= sensitivity <= rate.high for rate in rates]):.1%}"
        )


def worth_using():
    for given in (None, 0.02):
        found = runs(
            "case-control", lambda rng, given=given: study.worthwhile(study.cohort(rng, 1, 400, 0.5), prevalence=given)
        )
        ends = [
            " to ".join(f"{end:.2%}" for end in each) for each in (np.mean(found, axis=0), study.true_range(1, 0.02))
        ]
        print(f"  Case–control, prevalence {given}: worth using from {ends[0]}; at 2% truly {ends[1]}")
    for made in MADE:
        for kind, shift in (("noise", 0), ("real", 1)):
            show(
                f"“Worth using”: {made}, {kind}",
                lambda rng, shift=shift, made=made: study.worthwhile(study.cohort(rng, shift), made) is not None,
                "high" if shift else "5%",
            )


def main():
    print("The three verdicts, in their order. “Real” shifts three of eight columns by one standard deviation.")
    for part in (small_studies, published_rules, splits, several_rows, sites, unverified_outcomes, worth_using):
        print(part.__name__.replace("_", " ").capitalize())
        part()
