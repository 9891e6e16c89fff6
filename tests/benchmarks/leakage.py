"""How often the search keeps a column that is known only later, and how often it leaves out one known in time."""

import pandas as pd

from bmcm_core.data.codebook.entries import NO_CODEBOOK
from bmcm_core.question.conditions import columns_of
from bmcm_core.question.scenario import Scenario
from bmcm_core.screening.eligibility import left_out
from bmcm_core.screening.leakage import REASONS
from bmcm_core.search.plans import Request
from tests.benchmarks import public_data
from tests.benchmarks.accuracy import short_rule
from tests.benchmarks.public_data import Study

# Chosen and labelled after the guess was written. The last six are diagnostic, or have no follow-up.
FRESH = [
    Study("survival", "veteran", "status == 1", "time"),
    Study("survival", "cgd", "status == 1", "tstop", only="enum == 1"),
    Study("survival", "mgus", "death == 1", "pcdx pctime futime"),
    Study("survival", "nafld1", "status == 1", "futime"),
    Study("survival", "retinopathy", "status == 1", "futime"),
    Study("survival", "transplant", "event == 'death'", "futime"),
    Study("openintro", "heart_transplant", "survived == 'dead'", "survtime transplant wait"),
    Study("MASS", "Aids2", "status == 'D'", "death"),
    Study("KMsurv", "larynx", "delta == 1", "time"),
    Study("KMsurv", "kidtran", "delta == 1", "time"),
    Study("KMsurv", "hodg", "delta == 1", "time"),
    Study("KMsurv", "bfeed", "delta == 1", "duration"),
    Study("asaur", "prostateSurvival", "status == 1", "survTime"),
    Study("mstate", "ebmt3", "rfsstat == 1", "prtime prstat rfstime"),
    Study("mstate", "ebmt1", "srvstat == 1", "srv rel relstat yrel"),
    Study("medicaldata", "cytomegalovirus", "cmv == 1", "time.to.cmv agvhd time.to.agvhd cgvhd time.to.cgvhd"),
    Study("medicaldata", "strep_tb", "improved == True", "strep_resistance radiologic_6m rad_num"),
    Study("COUNT", "azcabgptca", "died == 1", "los"),
    Study("Stat2Data", "Leukemia", "Resp == 1", "Time Status"),
    Study("medicaldata", "smartpill", "Group == 0"),
    Study("boot", "nodal", "r == 1"),
    Study("rpart", "kyphosis", "Kyphosis == 'present'"),
    Study("vcdExtra", "ICU", "died == 'Yes'"),
    Study("datasets", "infert", "case == 1"),
    Study("dslabs", "brca", "y == 'M'"),
]


def errors(study):
    frame, later, scenario = study.with_every_column(), set(study.known_later.split()), Scenario.parse("case", [])
    reasons = left_out(frame, scenario, NO_CODEBOOK)
    kept = set(frame) - reasons.keys()
    lost = {name for name, reason in reasons.items() if reason in REASONS} - later
    leaked = later & {*columns_of(short_rule((frame, scenario, Request())).condition)}
    print(f"  {study}: kept {sorted(later & kept)}, of which in the rule {sorted(leaked)}; lost {sorted(lost)}")
    counts = {"later": later, "kept wrongly": later & kept, "in time": kept - later | lost, "left out wrongly": lost}
    return {name: len(columns) for name, columns in counts.items()} | {
        "studies": 1,
        "with a later column": bool(later),
        "whose rule leaks": bool(leaked),
    }


def main():
    for title, studies in (
        ("Fresh studies", FRESH),
        ("Seen while it was written", public_data.TUNING + public_data.CHECKING),
    ):
        print(title)
        print(f"  {pd.DataFrame(map(errors, studies)).sum().to_dict()}")
