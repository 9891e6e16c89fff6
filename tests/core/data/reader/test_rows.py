"""Rows that are not patients are left out and said; patients never are."""

import pytest

from bmcm_core import InputError, analyze, read_table
from tests.studies import (
    AGES,
    DIED,
    HEADER,
    OLDER,
    PATIENTS,
    SHEETS,
    as_csv,
    as_parquet,
    as_xlsx,
    reading,
    result,
)

HEADINGS = {
    "units": [[None, "years", "0/1"]],
    "one unit": [[None, "[yr]", None]],
    "questions": [["Respondent", "How old are you?", "Did the patient die?"], ['{"ImportId":"_id"}'] * 3],
    "labels, then units": [["Number", "Age at entry", "Death"], ["-", "(years)", "1=yes"]],
    "after a gap": [[], ["no.", "Jahre", "ja/nein"]],
    "words without a number": [[None, "age in years", None]],
    "the header again": [HEADER],
}
SUMMARIES = {
    "after a gap": [[], ["Mean", 59.75, 0.42], ["Std. Dev.", 13.1, 0.51], ["Max", 83, 1], ["Min", 39, 0]],
    "at once": [["n", 12, 12], ["MEDIAN", 60, 0], ["Q1", 50.75, 0], ["Mean ± SD", "59.8 ± 13.1", None]],
    "one word": [["Max", 83, 1]],
    "German": [["Mittelwert", 59.75, 0.42], ["Summe", 717, 5]],
    "an unknown word": [["Keskiarvo", 59.8, 0.42]],
    "the ends": [["Highest", 83, 1], ["Lowest", 39, 0]],
    "unknown words below a known one": [["Mean", 59.75, 0.42], ["Schiefe", 0.1, 0.3], ["CI 95%", 7, 0.3]],
    "no word": [[None, 717, 5]],
    "above a footnote": [["Total (n=12)", 717, 5], [], ["Source: the ward's book"]],
    "under a title": [[], ["Descriptive statistics"], ["Average", 59.75, 0.42], ["SD", 13.1, 0.51]],
}


@pytest.mark.parametrize("save", [*SHEETS, as_parquet])
@pytest.mark.parametrize("form", HEADINGS)
def test_further_header_rows(form, save):
    table, warnings = result(save([HEADER, *HEADINGS[form], *PATIENTS]))
    assert (table, "describe the columns" in warnings) == (OLDER, True)


def test_questions_and_units_label_their_columns():
    found = reading(as_csv([HEADER, *HEADINGS["labels, then units"], *PATIENTS]))
    assert found.proposal.entry("age").to_dict() == {"unit": "years", "meaning": "Age at entry"}


def test_questions_above_nothing_but_words():
    rows = [["smoker", "status"], ["Do you smoke?", "Alive at one year?"], *[["often", "dead"], ["never", "alive"]] * 4]
    assert result(as_csv(rows), "status == dead", "smoker == often")[0] == [4, 0, 0, 4]


@pytest.mark.parametrize("save", SHEETS)
@pytest.mark.parametrize("form", SUMMARIES)
def test_summary_rows(form, save):
    table, warnings = result(save([HEADER, *PATIENTS, *SUMMARIES[form]]))
    assert (table, "summaries" in warnings) == (OLDER, True)


@pytest.mark.parametrize("first", [[f"P{number:02}" for number in range(12)], ["M", "F"] * 6])
@pytest.mark.parametrize("row", [["S.D.", 13.1, 0.51], ["Keskiarvo", 59.8, 0.42], ["Σ", 717, 5]])
def test_a_summary_below_a_first_column_of_text(first, row):
    assert result(as_csv([["code", "age", "died"], *zip(first, AGES, DIED, strict=True), row]))[0] == OLDER


def test_a_word_in_place_of_a_patients_number_is_pointed_out():
    table, warnings = result(as_csv([HEADER, ["Example", 45, 0], *PATIENTS]))
    assert (table, "row 2 (“Example”)" in warnings) == ([4, 2, 1, 6], True)


def test_one_column_is_not_split_at_its_spaces():
    names = [f"patient {number}" for number in range(99)]
    assert reading("\n".join(["name", *names]).encode()).frame.name.tolist() == names


def test_summaries_above_and_among_the_patients():
    assert result(as_csv([HEADER, ["Mean", 59.75, 0], *PATIENTS[:6], HEADER, *PATIENTS[6:]]))[0] == OLDER
    grouped = [["case" if died else "control", *row] for row, died in zip(PATIENTS, DIED, strict=True)]
    rows = [["group", *HEADER], *grouped[:5], ["case Total", None, 344, 5], *grouped[5:], ["Subtotal", None, 373, 0]]
    assert result(as_xlsx(rows))[0] == OLDER


@pytest.mark.parametrize(
    "first",
    [
        ["Ann", "Bo", "Max", *"CDEFGHIJ", "Min"],
        ["Total", "Partial", "Subtotal", "Partial"] * 3,
        ["Partial"] * 5 + ["Total"] + ["Partial"] * 6,
        ["mean", "sd"] * 6,
        [*range(1, 12), None],
        [None, *range(1, 12)],
    ],
)
def test_patients_who_look_like_summaries_stay(first):
    rows = [["kind", "age", "died"], *zip(first, AGES, DIED, strict=True)]
    assert result(as_csv(rows))[0] == OLDER


@pytest.mark.parametrize("cells", [["pending", "not done"], ["<5", ">90"], ["lost", None], [None, None]])
def test_a_first_patient_without_numbers_stays(cells):
    rows = [["code", "a", "b"], ["P1", *cells], *([f"P{number}", number, 2 * number] for number in range(2, 12))]
    assert len(reading(as_csv(rows)).frame) == 11


@pytest.mark.parametrize("save", SHEETS)
@pytest.mark.parametrize(
    ("upper", "lower", "names"),
    [
        ("id,BP,,age,died", ",high,low,,", ["id", "BP high", "BP low", "age", "died"]),
        ("id,CRP,,age,died", ",1,2,,", ["id", "CRP 1", "CRP 2", "age", "died"]),
        ("id,BP,BP,age,died", ",high,low,years,", ["id", "BP high", "BP low", "age", "died"]),
        (",Before,,After,", "id,a,b,a,b", ["id", "Before a", "Before b", "After a", "After b"]),
        ("id,Exam,,,", ",a,b,c,d", ["id", "Exam a", "Exam b", "Exam c", "Exam d"]),
    ],
)
def test_two_rows_of_names_are_joined(upper, lower, names, save):
    header = [[cell or None for cell in row.split(",")] for row in (upper, lower)]
    frame = reading(save([*header, *([row[0], 150, 90, *row[1:]] for row in PATIENTS)])).frame
    assert (list(frame), frame.iloc[:, 3].tolist()) == (names, AGES)


def test_row_names_without_quotation_marks():
    assert result(as_csv([HEADER[1:], *PATIENTS]))[0] == OLDER
    with pytest.raises(InputError, match="more cells"):
        reading(as_csv([["id", "crp"], *PATIENTS]))


def visits(name):
    """The age is given at the second and third of four visits, and the outcome at the last."""
    rows = [[name, "age", "died"]]
    for number, age, died in PATIENTS:
        rows += [[number, None, None], [number, age, None], [number, age - 20, None], [number, None, died]]
    return rows


@pytest.mark.parametrize(
    "name", ["record_id", "Patient ID", "USUBJID", "subject", "MRN", "ID", "Pat.-Nr.", "Hospital No", "RID"]
)
def test_several_rows_for_one_patient(name):
    data = as_csv(visits(name))
    with pytest.raises(InputError, match=f"“{name}” shows 48 rows for 12 patients"):
        result(data)
    table, warnings = result(data, keep="first")
    assert (table, "first value" in warnings) == (OLDER, True)
    assert result(data, variable="age > 40", keep="last")[0] == OLDER


def test_a_column_of_visits_shows_that_the_first_names_patients():
    rows = [["code", "visit", "age", "died"], *([row[0], visit, *row[1:]] for row in PATIENTS for visit in (1, 2))]
    assert "“code” shows 24 rows for 12 patients" in result(as_csv(rows))[1]


def test_a_patient_named_once_for_several_rows():
    rows = [
        [number if visit == 0 else None, age + visit, died] for number, age, died in PATIENTS for visit in (0, 30, 50)
    ]
    merged = [(top, top + 2, 0, 0) for top in range(1, 36, 3)]
    for data in (as_csv([HEADER, *rows]), as_xlsx([HEADER, *rows], merged)):
        assert "36 rows for 12 patients" in result(data)[1]
        assert result(data, keep="first")[0] == OLDER


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_user_names_the_patient_column():
    data = as_csv(visits("who"))
    assert read_table(data, keep="first", patient="WHO").age.tolist() == AGES
    with pytest.raises(InputError, match="name the column"):
        read_table(data, keep="first")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_warning_ends_when_the_user_has_put_its_cause_right():
    frame = read_table(as_csv([HEADER, *PATIENTS, [1, 999, 1]]))

    def warnings(frame):
        return str(analyze(frame, "died", ["age > 60"]).to_dict()["warnings"])

    assert all(word in warnings(frame.iloc[::-1]) for word in ("999", "12 patients"))
    assert not any(word in warnings(frame.drop_duplicates("id")) for word in ("999", "12 patients"))


def test_an_answer_is_kept_before_an_unknown():
    rows = [["MRN", "smokes"], [1, "Unknown"], [1, "Yes"], [2, "No"], [2, "Unknown"], [3, "Unknown"], [3, None]]
    for keep in ("first", "last"):
        assert reading(as_csv(rows), keep=keep).frame.smokes.tolist() == ["Yes", "No", "Unknown"]


def test_a_heading_merged_over_whole_names_labels_them():
    rows = [["Patient", "CRP", None], ["MRN", "admission", "day 2"], *([number, 3, 4] for number in range(9))]
    found = reading(as_xlsx(rows, [(0, 0, 1, 2)]))
    assert found.proposal.to_dict() == {"admission": {"meaning": "CRP"}, "day 2": {"meaning": "CRP"}}
