"""How often the brief recommends an option; and the time of the commands that write a report and the course."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

from bmcm_core import suggest_rule
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.question.scenario import Scenario
from bmcm_core.saved.formats import write_file
from bmcm_core.saved.work import OwnFile, Work
from tests.benchmarks.measuring import milliseconds, patients, show
from tests.driving import BMCM
from tests.recommending import recommended


def recommendations():
    for gains in ((-0.001, 0.25), (0.25, -0.001), (0.05, 0.05), (0.1, 0.1), (0.2, 0.2)):
        for correlation in (0, 0.6, 0.95):
            shares = ", ".join(f"{recommended(gains, cases, correlation):.1%}" for cases in (20, 100, 500))
            print(f"  Recommended with gains of {gains}, correlation {correlation}, in 20, 100, 500 cases: {shares}")


def course(example):
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        commands = ([*BMCM, *words, "--example", example] for words in (["course", "-o", "course.html"], ["analyze"]))
        taken, floor = milliseconds(*(partial(run, words) for words in commands), repeats=1)
        show(f"The course on {example}", taken, "bmcm analyze", floor, "60,000 ms")
        show("Its size", Path(folder, "course.html").stat().st_size / 1000, "the limit", 3000, "1×", "kB")


def main():
    course("diabetes")
    course("breast_cancer")
    recommendations()
    question = patients(2000, 30)
    frame = question["frame"].round(2)
    scenarios = {
        "found in 30 columns": suggest_rule(frame, question["outcome"]).scenario,
        "made by hand": Scenario.parse(question["outcome"], question["variables"][:4], decide="best"),
    }
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(Path(folder, "study.csv"), index=False)

        def run(command, *words):
            words = [*BMCM, command, "study.csv", "--scenario", "saved.json", *words]
            subprocess.run(words, cwd=folder, check=True, capture_output=True)

        for name, scenario in scenarios.items():
            Path(folder, "saved.json").write_text(write_file(Work(OwnFile(ReadOptions()), scenario)), encoding="utf-8")
            reports = (partial(run, "report", "-o", f"report.{suffix}") for suffix in ("html", "docx"))
            *times, floor = milliseconds(*reports, partial(run, "analyze"), repeats=3)
            for form, taken in zip(("HTML", "Word"), times, strict=True):
                show(f"{form}, 2,000 patients, a rule {name}", taken, "bmcm analyze", floor, "5,000 ms")
            show(
                "The size of that HTML", Path(folder, "report.html").stat().st_size / 1000, "the limit", 500, "1×", "kB"
            )
