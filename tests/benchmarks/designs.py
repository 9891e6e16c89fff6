"""How often the verdicts are wrong in each design of study, in both directions. BMCM_RUNS sets the runs in a line."""

import itertools
import os
import zlib
from functools import partial

import numpy as np

from bmcm_core import validate_rule
from tests import designs as study

RUNS = int(os.environ.get("BMCM_RUNS", "100"))
# A search takes a hundred times as long as a published rule's test.
RUNS_OF = {"found": RUNS, "dragged": RUNS, "published": 5 * RUNS}


def runs(title, simulate, times=RUNS_OF["published"]):
    return [simulate(np.random.default_rng([zlib.crc32(title.encode()), run])) for run in range(times)]


def both_ways(title, make, made, **design):
    """A real rule is nearly always green, so fewer runs show that."""
    for kind, shift in (("noise", 0), ("real", 1)):
        name, times = f"{title}, {made}, {kind}", RUNS_OF[made] // (1 + (shift and bool(design)))
        found = np.array(runs(name, lambda rng, shift=shift: study.tones(make(rng, shift), made, **design), times))
        green, red = ((found == tone).mean(axis=0) for tone in ("good", "bad"))
        shares = [" ".join(f"{share:>6.1%}" for share in each) for each in (green[:3], red[:3], green[3:])]
        print(
            f"  {name:<36} {times:>4} runs | green {shares[0]} | red {shares[1]} | worth using {shares[2]}", flush=True
        )


def small_studies():
    for made in RUNS_OF:
        both_ways("100 patients", partial(study.cohort, patients=100), made)
    both_ways("300 patients", study.cohort, "published")


def splits():
    for when, kind in itertools.product(("after", "before"), ("real", "noise")):
        title = f"30% of 600 set aside {when} the search, {kind}"

        def simulate(rng, when=when, kind=kind):
            return study.split_tone(study.cohort(rng, kind == "real", 600), when == "before")

        print(f"  {title}: green in {runs(title, simulate, RUNS // 3).count('good')} of {RUNS // 3}", flush=True)


def several_rows():
    for made, outcome in itertools.product(RUNS_OF, ("constant", "varies", "ends")):
        both_ways(f"Outcome {outcome}", partial(study.visits, outcome=outcome), made, patient="who")


def sites():
    for made in RUNS_OF:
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


def case_control():
    for given in (None, 0.02):
        found = runs(
            "case-control", lambda rng, given=given: study.worthwhile(study.cohort(rng, 1, 400, 0.5), prevalence=given)
        )
        ends = [
            " to ".join(f"{end:.2%}" for end in each) for each in (np.mean(found, axis=0), study.true_range(1, 0.02))
        ]
        print(f"  Case–control, prevalence {given}: worth using from {ends[0]}; at 2% truly {ends[1]}")


def main():
    print("The three verdicts, in their order. “Real” shifts three of eight columns by one standard deviation.")
    print("On noise, aim at most 5% green and 5% worth using. On a real rule, aim at least 75% green for the first.")
    for part in (small_studies, unverified_outcomes, case_control, sites, splits, several_rows):
        print(part.__name__.replace("_", " ").capitalize())
        part()
