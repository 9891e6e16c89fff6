"""What each release offered keeps working. Its fixture was recorded there by ``interface()``, and is never edited.

Keys and numbers are compared. Sentences may be reworded.
"""

import contextlib
import inspect
import io
import json
import re
import shlex

import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

import bmcm_core
from dashboard.cli.arguments import COMMANDS
from dashboard.cli.main import main
from tests.driving import ROOT
from tests.plain import PAPER

RELEASES = {
    path.stem.removeprefix("released-"): json.loads(path.read_text(encoding="utf-8"))
    for path in sorted((ROOT / "tests" / "fixtures").glob("released-*.json"))
}
RUNS = [
    *(
        f"{command} --example {example}"
        for example in ("diabetes", "breast_cancer")
        for command in ("analyze", "screen", "assess", "orders", "rank", "suggest", "bootstrap", "shuffle")
    ),
    "analyze --example diabetes --outcome 'y > 140' --var 'age > 45' --var 'bmi > 25' --var 'map > 90'",
    "analyze --example diabetes --operator or --operator auto --iterations 3 --seed 5 --alpha 0.01 --interval exact",
    "analyze --example diabetes --outcome 'y > 210' --var '(age > 45 or map > 90)' --var 'sex == 1' --count sex",
    "analyze --example diabetes --tuned --cross-validated 0.3",
    "rank --example diabetes --by specificity --minimum 0.9 --top 3",
    "suggest --example diabetes --by accuracy --seed 2",
    "sweep --example diabetes --vary age",
    "analyze --example diabetes --where 'sex == 2' --decide adjusted --held-out 0.3 --seed 4",
    "analyze --example diabetes --outcome 'y > 210' --var '(at least 2 of age > 45, bmi > 25, map > 90)'",
    "assess --example diabetes --fixed cutoffs --decide adjusted",
    "validate --example diabetes",
    "validate --example diabetes --held-out 'sex == 2' --by age",
    "validate --example breast_cancer --held-out 0.3 --seed 1",
    "suggest --example diabetes --outcome 'y > 210' --by specificity --minimum 0.9",
    "analyze --example diabetes --outcome 'y > 210' --var 'tc / hdl > 4' --var 'sex != 1' --prevalence 0.05",
    "analyze --example diabetes --site sex --held-out 0.3 --split-seed 2",
    """analyze --example diabetes --codebook '{"age": {"missing": [50]}, "sex": {"labels": {"1": "a", "2": "b"}}}'""",
    "validate --example diabetes --site sex --comparator 'Obese: bmi > 30'",
    "suggest --example diabetes --outcome 'y > 210' --column bmi --column map --max-conditions 2",
]
SENTENCES = {"warnings", "note", "headline", "reason", "caveat"}


def printed(line):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        assert main(shlex.split(line)) == 0
    return output.getvalue()


def parameters(name):
    item = getattr(bmcm_core, name)
    found = inspect.signature(item).parameters.values() if inspect.isfunction(item) else []
    return [[each.name, each.kind.name, None if each.default is each.empty else repr(each.default)] for each in found]


def flags(command):
    """Each flag with its choices, if it has any."""
    usage = printed(f"{command} --help").partition("\n\n")[0]
    return {
        flag: choices.split(",") if choices else []
        for flag, choices in re.findall(r"[\[ ](--?[a-z][a-z-]*)(?:\s+\{(\S+)\})?", usage)
    }


def attributes(name):
    question = {"outcome": PAPER["outcome"]} if name == "screen_columns" else PAPER
    result = getattr(bmcm_core, name)(bmcm_core.load_example("diabetes"), **question)
    names = result.columns if isinstance(result, pd.DataFrame) else dir(result)
    return [each for each in names if not each.startswith("_")]


def addresses():
    app = AppTest.from_file(str(ROOT / "dashboard" / "app.py"), default_timeout=60).run()
    return {f"/{page['url_pathname']}": page["page_name"] for page in app._registered_pages.values()}


def interface():
    functions = [name for name in bmcm_core.__all__ if parameters(name) and parameters(name)[0][0] == "frame"]
    return {
        "names": {name: parameters(name) for name in bmcm_core.__all__},
        "results": {name: attributes(name) for name in functions},
        "flags": {command: flags(command) for command in ("", *COMMANDS)},
        "addresses": addresses(),
        "json": {line: json.loads(printed(f"{line} --json")) for line in RUNS},
    }


def offered(part):
    """Each entry of one part of the interface, in each release."""
    return [
        pytest.param(name, released, id=f"{commit}: {name}")
        for commit, interface in RELEASES.items()
        for name, released in interface[part].items()
    ]


def differences(old, new, path=""):
    """Keys may be added, and sentences reworded; nothing else may change."""
    if path.rpartition(".")[2] in SENTENCES or path.startswith(".left_out."):
        return [] if type(new) is type(old) and new != "lost" else [(path, old, new)]
    if isinstance(old, dict) and isinstance(new, dict):
        return [found for key in old for found in differences(old[key], new.get(key, "lost"), f"{path}.{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [found for pair in enumerate(zip(old, new, strict=True)) for found in differences(*pair[1], path)]
    return [] if new == (pytest.approx(old, rel=1e-9) if isinstance(old, float) else old) else [(path, old, new)]


def without_the_rule(suggestion):
    """A better suggestion is no break: of what depends on the rule, the keys and the types must stay."""

    def types(value):
        return {key: types(item) for key, item in value.items()} if isinstance(value, dict) else type(value).__name__

    scenario = suggestion["scenario"]
    own = {
        key: types(scenario[key]) for key in ("variables", "operators", "cross_validated", "search") if key in scenario
    }
    figures = ("rule", "apparent", "cross_validated", "intervals", "regression")
    parts = {key: types(suggestion[key]) for key in figures if key in suggestion}
    ladder = {"ladder": types(suggestion["ladder"][0])} if "ladder" in suggestion else {}
    return suggestion | parts | ladder | {"scenario": scenario | own}


def test_a_reworded_sentence_is_no_difference_but_a_lost_key_or_another_number_is():
    old = {"verdict": {"tone": "good", "reason": "Because."}, "tp": 3, "warnings": ["One."]}
    assert differences(old, old | {"verdict": {"tone": "good", "reason": "Since."}, "warnings": [], "more": 1}) == []
    changed = {"verdict": {"tone": "bad"}, "tp": 4}
    assert [path for path, *_ in differences(old, changed)] == [".verdict.tone", ".verdict.reason", ".tp", ".warnings"]


@pytest.mark.parametrize(("name", "released"), offered("names"))
def test_public_names_keep_their_arguments(name, released):
    assert name in bmcm_core.__all__
    now = {each[0]: (place, *each[1:]) for place, each in enumerate(parameters(name))}
    for place, (argument, kind, default) in enumerate(released):
        place_now, kind_now, default_now = now.pop(argument)
        assert kind_now == kind
        assert kind == "KEYWORD_ONLY" or place_now == place
        assert default in (None, default_now)
    assert [argument for argument, (_, kind, default) in now.items() if default is None and kind != "VAR_KEYWORD"] == []


@pytest.mark.parametrize(("name", "released"), offered("results"))
def test_results_keep_their_attributes(name, released):
    assert set(released) <= set(attributes(name))


@pytest.mark.parametrize(("command", "released"), offered("flags"))
def test_commands_keep_their_flags_and_choices(command, released):
    now = flags(command)
    assert released.keys() <= now.keys()
    assert [flag for flag, choices in released.items() if not set(choices) <= set(now[flag])] == []


@pytest.mark.parametrize(("line", "released"), offered("json"))
def test_json_keeps_its_keys_and_values(line, released):
    now = json.loads(printed(f"{line} --json"))
    if line.startswith("suggest"):
        released, now = without_the_rule(released), without_the_rule(now)
    assert differences(released, now) == []


def test_pages_keep_their_addresses():
    now = addresses()
    assert [differences(release["addresses"], now) for release in RELEASES.values()] == [[]] * 3
