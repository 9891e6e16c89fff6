"""What the user says of a column holds, and a mistake in it is named."""

import contextlib
import json

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmcm_core import InputError, analyze, read_table
from bmcm_core.data.codebook.entries import READ_AS, Codebook, Entry
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.examples import example_dataset
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.saved.formats import write_codebook
from tests.studies import as_csv

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WARD = as_csv(
    [
        ["cp", "pain", "nodes", "fever", "pulse", "sbp", "bp", "died"],
        [4, "bad", "N1", "Yes", 120, 100, "100/60", 1],
        [1, "fine", "NX", None, 60, 120, "120/80", 0],
        [4, "awful", "N0", "999", 90, 0, None, 1],
        [3, "Fine", "N0", None, 70, 140, "140/90", 0],
        [9, "so-so", "N2", "Yes", 130, 90, "90/50", 1],
    ]
)
CHEST_PAIN = {"labels": {1: "typical", 3: "other", 4: "asymptomatic"}, "missing": [9]}


def dataset(codebook):
    return Dataset.from_file("", WARD, ReadOptions(), Codebook.parse(codebook))


@pytest.mark.parametrize(
    ("codebook", "condition", "expected"),
    [
        ({"cp": CHEST_PAIN}, "cp == asymptomatic", "1010?"),
        ({"CP": CHEST_PAIN}, "cp == 4", "1010?"),
        ({"cp": CHEST_PAIN}, "cp >= 3", "1011?"),
        ({"cp": {"labels": {4: "asymptomatic"}}}, "cp == asymptomatic", "10100"),
        ({"cp": {"labels": {9: "lost"}, "missing": ["lost"]}}, "cp > 3", "1010?"),
        ({"cp": CHEST_PAIN | {"order": [4, "other", 1]}}, "cp >= other", "0101?"),
        ({"pain": {"order": ["fine", "so-so", "bad", "awful"]}}, "pain >= bad", "10100"),
        ({"pain": {"order": ["fine", "so-so", "poor", "bad", "awful"]}}, "pain < poor", "01011"),
        ({"pain": {"labels": {"awful": "bad"}}}, "pain == bad", "10100"),
        ({"pain": {"labels": {"awful": "bad"}}}, "pain == awful", "10100"),
        ({"nodes": {"labels": {"N0": "clear", "N1": "few", "N2": "many"}}}, "nodes >= few", "1?001"),
        ({"nodes": {"missing": []}}, "nodes == NX", "01000"),
        ({"fever": {"blank_means_no": True, "missing": [999]}}, "fever", "10?01"),
        ({"shock": {"formula": "pulse / sbp"}}, "shock > 1", "10?01"),
        ({"shock": {"formula": "pulse / sbp"}, "twice": {"formula": "2 * shock"}}, "twice > 2", "10?01"),
        ({"bp systolic": {"missing": [90]}}, "bp systolic < 110", "10?0?"),
    ],
)
@pytest.mark.slow
def test_an_entry_holds_from_a_dict_a_file_and_a_later_edit(codebook, condition, expected, tmp_path):
    (file := tmp_path / "codebook.json").write_text(json.dumps(codebook), encoding="utf-8")
    edited = dataset({}).with_codebook(Codebook.parse(codebook))
    downloaded = write_codebook(edited).encode()
    for frame in (edited.frame, *(read_table(WARD, codebook=each) for each in (codebook, file, downloaded))):
        passed = analyze(frame, "died", [condition]).rule.predict(frame)
        assert "".join("?" if flag is pd.NA else str(int(flag)) for flag in passed) == expected


@pytest.mark.parametrize(
    ("codebook", "message"),
    [
        ([1, 2], "A codebook must be like"),
        ({"cp": "chest pain"}, "entry for “cp” must be like"),
        ({"cp": {"label": "x"}}, "no key “label”.* labels"),
        ({"cp": {"missing": 9}}, "“missing” of “cp” must be a list"),
        ({"cp": {"known_later": "yes"}}, "must be true or false"),
        ({"cp": {"read_as": "dmy"}}, "must be one of .*“day first”"),
        ({"puls": {"unit": "bpm"}}, "no column “puls”. Nearest: “pulse”"),
        ({"pain": {"order": ["fine", "bad"]}}, "no place for “awful” and “so-so”"),
        ({"cp": {"order": [4, 1, 3, 9]}}, "numbers, which keep their own order"),
        ({"pain": {"read_as": "day first"}}, "“pain” cannot be read as “Dates, day first”"),
        ({"shock": {"formula": "pulse / sbpp"}}, "entry for “shock”.*no column “sbpp”"),
        ({"shock": {"formula": "shock + 1"}}, "no column “shock”"),
        ({"sbp": {"formula": "pulse * 2"}}, "has a column of that name already"),
        ('{"cp": {\n"unit": }}', "not valid JSON at line 2"),
        ('{"cp": {"unit": "a"}, "cp": {}}', "“cp” twice"),
        ("no-such-codebook.json", "Cannot open “no-such-codebook.json”"),
    ],
)
def test_a_mistake_is_named(codebook, message):
    with pytest.raises(InputError, match=message):
        read_table(WARD, codebook=codebook)


@pytest.mark.parametrize("labels", [{1: "Yes", 2: "No"}, {1: "No", 2: "Yes"}])
def test_a_blank_gets_the_code_that_is_labelled_no(labels):
    frame = read_table(b"id,x\n1,1\n2,\n3,2\n", codebook={"x": {"labels": labels, "blank_means_no": True}})
    assert frame.x.tolist() == [labels[1], "No", labels[2]]


def test_a_division_by_zero_is_said_beside_the_result():
    found = analyze(dataset({"shock": {"formula": "pulse / sbp"}}).frame, "died", ["shock > 1"])
    assert "“shock” divides by zero in 1 row" in str(found.to_dict()["warnings"])


def test_what_is_made_of_a_later_column_is_known_later_too():
    later = {"known_later": True}
    found = dataset({"sbp": later, "bp": later, "shock": {"formula": "pulse / sbp"}, "half": {"formula": "pulse / 2"}})
    assert found.known_later == {"sbp", "shock", "bp", "bp systolic", "bp diastolic"}


def test_a_missing_code_is_skipped_when_one_value_a_patient_is_kept():
    rows = [["id", "stage"], *([patient, stage] for patient in range(3) for stage in ("T2", "TX", "none"))]
    frame = read_table(as_csv(rows), keep="last", codebook={"stage": {"missing": ["TX", "none"]}})
    assert frame.stage.tolist() == ["T2"] * 3


def test_an_example_takes_a_codebook_and_stays_as_it_was():
    plain = example_dataset("diabetes")
    edited = plain.with_codebook(Codebook.parse({"sex": {"labels": {1: "a", 2: "b"}}, "age": {"missing": [59]}}))
    assert (edited.frame.sex[0], edited.frame.age.isna().sum()) == ("b", (plain.frame.age == 59).sum())
    assert (edited.label("age").unit, plain.frame.sex[0]) == ("years", 2)
    assert edited != plain == edited.with_codebook(Codebook())


def test_an_examples_formula_and_later_column_are_said_beside_the_result():
    codebook = Codebook.parse({"odd": {"formula": "bmi / (sex - 1)"}, "bmi": {"known_later": True}})
    frame = example_dataset("diabetes").with_codebook(codebook).frame
    said = str(analyze(frame, "y > 210", ["odd > 25"]).to_dict()["warnings"])
    assert (f"divides by zero in {(frame.sex == 1).sum()} rows" in said, "known only later" in said) == (True, True)


values = st.sampled_from([1, 4, 9, 2.5, "", "Yes", "N0", "bad", "fine", "120/80", "pulse * 2", None, True, *READ_AS])


@given(
    st.dictionaries(
        st.sampled_from(["cp", "pain", "nodes", "fever", "bp", "new"]),
        st.dictionaries(
            st.sampled_from(list(vars(Entry()))),
            values | st.lists(values, max_size=4) | st.dictionaries(values, values, max_size=3),
            max_size=2,
        ),
        max_size=2,
    )
)
@pytest.mark.slow
def test_any_codebook_gives_a_table_or_an_input_error(codebook):
    with contextlib.suppress(InputError):
        found = dataset(codebook)
        assert len(found.frame) == 5
        assert Codebook.from_json(json.dumps(found.codebook.to_dict()).encode()) == found.codebook
