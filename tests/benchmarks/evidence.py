from unittest import mock

from bmcm_core import analyze, load_example, validate_rule
from bmcm_core.evidence import validation as running
from bmcm_core.evidence.alternatives import regression
from bmcm_core.evidence.max_statistic import max_statistic_null, search_space
from bmcm_core.method.cohort import Cohort
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import selected
from tests.benchmarks.measuring import milliseconds, patients, peak_megabytes, show
from tests.plain import PAPER


def luck(frame, outcome, variables, fixed="nothing"):
    key = search_space(Scenario.parse(outcome, variables, fixed=fixed))
    return lambda: max_statistic_null(frame, key)


def luck_lines():
    example = luck(load_example("diabetes"), **PAPER)
    show("The example's luck line", *milliseconds(example), "the limit", 100, "1×")
    small, large = patients(10_000, 10), patients(1_000_000, 10)
    for fixed in ("nothing", "cutoffs"):
        ours, floor = milliseconds(luck(**large, fixed=fixed), luck(**small, fixed=fixed), repeats=3)
        show(f"Luck line, 1,000,000 rows × 10, {fixed} fixed", ours, "at 10,000 rows", floor, "2×")
    table = large["frame"].memory_usage().sum() / 2**20
    show("Memory for that", peak_megabytes(luck(**large)), "the table", table, "1×", "MB")
    wide, narrow = patients(5000, 2000), patients(5000, 200)
    for size in (1, 3):
        works = [luck(**each | {"variables": each["variables"][:size]}) for each in (wide, narrow)]
        ours, floor = milliseconds(*works, repeats=1)
        show(f"Luck line, {size} of 2,000 columns, 5,000 rows", ours, "of 200 columns", floor, "10×")
    table = wide["frame"].memory_usage().sum() / 2**20
    show("Memory for that", peak_megabytes(works[0]), "the table", table, "2×", "MB")


def validation(variables, held_out):
    question = patients(1_000_000, variables)
    question["frame"]["site"] = question["frame"].index % 4
    found = validate_rule(**question, held_out=held_out)
    findings = found.findings
    frame = selected(question["frame"], findings.scenario.selection)
    first = Cohort.of(frame, findings.scenario)
    with mock.patch.object(running, "regression", return_value=found.model):
        ours, fitting, floor = milliseconds(
            lambda: validate_rule(**question, held_out=held_out),
            lambda: regression(first, findings.leading),
            lambda: analyze(**question),
        )
    show(f"Test, 1,000,000 rows × {variables}, {held_out} held out", ours, "one analysis", floor, "10×")
    show("Fitting its regression", fitting, "one analysis", floor, "none")


def main():
    luck_lines()
    for variables in (3, 10):
        for held_out in ("site == 3", 0.3):
            validation(variables, held_out)
