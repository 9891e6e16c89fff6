import contextlib
import json
from pathlib import Path
from urllib.parse import urlencode

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from bmcm_core import InputError
from bmcm_core.data.examples import example_dataset
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.data.simulated import Simulation
from bmcm_core.question.conditions import Flag, Group, Levels, Threshold
from bmcm_core.question.options import Option
from bmcm_core.question.scenario import Scenario
from bmcm_core.saved.formats import is_link, read_file, read_link, write_file, write_link
from bmcm_core.saved.work import OwnFile, Work

FORMAT_1 = (Path(__file__).parents[2] / "fixtures" / "format-1.json").read_bytes()
GROUPED = Scenario(
    Threshold("y", ">", 210),
    (Group("or", (Threshold("age", ">", 45), Threshold("map", ">", 90))), Threshold("bmi", ">", 25)),
    ("and",),
    iterations=500,
    seed=7,
    alpha=0.01,
    interval="exact",
    tuned=True,
    cross_validated=0.41,
)
FORMAT_1_LINKS = {
    "example=diabetes&outcome=y+%3E+210&var=%28age+%3E+45+or+map+%3E+90%29&var=bmi+%3E+25&op=and&iterations=500"
    "&seed=7&alpha=0.01&tuned=true&cross_validated=0.41&interval=exact&format=1": Work("diabetes", GROUPED),
    'file={"sheet": "B", "missing": ["999"]}&outcome=y&var=a&var=b&var=c&op=auto&op=or&count=n&format=1': Work(
        OwnFile(ReadOptions(sheet="B", missing=("999",), as_format_1=True)),
        Scenario(Flag("y"), (Flag("a"), Flag("b"), Flag("c")), (None, "or"), count="n"),
    ),
    'simulation={"kind": "planted", "patients": 50, "noise": 0.2, "seed": 3}&outcome=disease&format=1': Work(
        Simulation("planted", 50, 0.2, 3), Scenario(Flag("disease"), (), ())
    ),
}

names = st.text(min_size=1, max_size=8).filter(lambda text: text == text.strip())
leaves = st.one_of(
    st.builds(
        Threshold, names, st.sampled_from([">", ">=", "<", "<="]), st.floats(allow_nan=False, allow_infinity=False)
    ),
    st.builds(Levels, names, st.tuples(names), st.booleans()),
    st.builds(Flag, names, st.booleans()),
)
conditions = leaves | st.builds(Group, st.sampled_from(["and", "or"]), st.tuples(leaves, leaves))
scenarios = st.builds(
    Scenario,
    conditions,
    st.tuples(conditions, conditions),
    st.tuples(st.sampled_from([None, "and", "or"])),
    st.none() | st.integers(1, 100_000),
    st.integers(0, 2**32 - 1),
    st.floats(0.0001, 0.9),
    st.sampled_from(["wilson", "exact"]),
    st.none() | names,
    st.booleans(),
)
sources = st.sampled_from(["diabetes", Simulation("noise"), OwnFile(ReadOptions(header_row=0, missing=("9", "é&")))])
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | st.just(-(10**400)),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=3),
    max_leaves=5,
)


def test_a_file_of_format_1_opens_whole():
    pin = Scenario.parse("y > 210", ["age > 45", "bmi > 30", "map > 90"])
    assert read_file(FORMAT_1) == Work("diabetes", GROUPED, (Option("Pin 1", pin),))


@pytest.mark.parametrize(("link", "work"), FORMAT_1_LINKS.items())
def test_links_of_format_1_open_whole(link, work):
    assert read_link(link) == work


def test_a_saved_simulation_keeps_its_patients():
    # The first values of NumPy's legacy stream with seed 0 are 0.5488, 0.7152, 0.6028, 0.5449 and 0.4237.
    assert Simulation("planted").dataset().frame.iloc[0].tolist() == [72, 61, 55, 43, 1]


@given(sources, scenarios, st.lists(scenarios, max_size=2))
def test_files_and_links_restore_everything(source, scenario, kept):
    work = Work(source, scenario, tuple(Option(f"Nº {place}: &", each) for place, each in enumerate(kept)))
    assert read_file(write_file(work).encode()) == work
    assert read_link(write_link(work)) == work


def test_a_link_cut_short_anywhere_is_noticed():
    link = write_link(Work("diabetes", GROUPED))
    for length in range(len(link)):
        with pytest.raises(InputError):
            read_link(link[:length])


def test_a_link_holds_nothing_of_a_file():
    assert "abc123" not in write_link(Work(OwnFile(ReadOptions(), "abc123"), GROUPED))
    assert not is_link("utm_source=mail")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"format": 1', b'"format": 5', "newer version"),
        (b'"seed": 7', b'"sead": 7', "no setting “sead”"),
        (b'"seed": 7', b'"seed": 7,,', "not valid JSON at line 11"),
        (b"diabetes", b"heart", "no example “heart”"),
    ],
)
def test_a_damaged_file_names_the_cause(old, new, message):
    with pytest.raises(InputError, match=message):
        read_file(FORMAT_1.replace(old, new))


def test_every_missing_column_is_named():
    with pytest.raises(InputError, match="no columns “y”, “age”, “map” and “bmi”"):
        example_dataset("breast_cancer").fit(GROUPED)


def result_or_input_error(read, text):
    with contextlib.suppress(InputError):
        work = read(text)
        assert read_file(write_file(work).encode()) == work


@given(st.binary(max_size=60), st.text(max_size=60))
def test_arbitrary_text_gives_work_or_an_input_error(data, text):
    result_or_input_error(read_file, data)
    result_or_input_error(read_link, text)
    result_or_input_error(read_link, f"example=diabetes&outcome={text}&format=1")


@pytest.mark.parametrize(
    "path",
    [
        "format", "data", "scenario", "pins", "options", "data/example",
        *(f"scenario/{name}" for name in GROUPED.to_dict()),
        *(f"data/file/{name}" for name in vars(ReadOptions())),
        *(f"data/simulation/{name}" for name in vars(Simulation("noise"))),
    ],
)  # fmt: skip
@given(value=json_values)
@example(value=10**400)
@pytest.mark.slow
def test_any_value_in_any_place_gives_work_or_an_input_error(path, value):
    saved = place = json.loads(FORMAT_1)
    *parents, name = path.split("/")
    if len(parents) == 2:
        saved["data"] = {parents[1]: {"kind": "noise"} if parents[1] == "simulation" else {}}
    for parent in parents:
        place = place[parent]
    place[name] = value
    result_or_input_error(read_file, json.dumps(saved).encode())
    query = {"example": "diabetes", "outcome": "y", "format": 1, name: json.dumps(value)}
    result_or_input_error(read_link, urlencode(query))
