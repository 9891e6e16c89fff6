"""Text tables as people save them: the result equals that of the clean file, or a message names the cause."""

import contextlib
import io
import sqlite3

import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from bmcm_core import InputError, analyze, load_example, read_table
from bmcm_core.data.profiles import profile_column
from bmcm_core.data.reader import raw, table, text_files
from bmcm_core.data.reader.pipeline import read
from bmcm_core.data.reader.raw import ReadOptions
from tests.plain import PAPER

CLEAN = load_example("diabetes")[["age", "bmi", "map", "y"]]
CSV = CLEAN.to_csv(index=False)
HEADER, BODY = CSV.split("\n", 1)


def reading(text, **options):
    return read(text if isinstance(text, bytes) else text.encode(), ReadOptions(**options))


def column(cells, separator="\t", **options):
    found = reading(
        "\n".join(f"{place}{separator}{cell}" for place, cell in [("id", "x"), *enumerate(cells)]), **options
    )
    return [None if pd.isna(cell) else cell for cell in found.frame.x], " ".join(note.text for note in found.notes)


SAVED = {
    "clean": CSV,
    "mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-be"),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "bar": CSV.replace(",", "|"),
    "spaces": CLEAN.to_string(index=False),
    "padded": CSV.replace(",", " , "),
    "decimal commas": CLEAN.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=","),
    "sep line": "sep=;\r\n" + CSV.replace(",", ";"),
    "title": "Diabetes study, 2004\nExported:,2020-01-02\n\n" + CSV,
    "padded title": "Study;;;\n;;;\n" + CSV.replace(",", ";"),
    "group header": "Baseline,,Exam,\n" + CSV,
    "empty rows": f"\n\n{HEADER}\n\n,,,\n{BODY} , , ,\n\n",
    "empty columns": "".join(f",{line},,\n" for line in CSV.splitlines()),
    "late trailing separator": CSV[:-1] + ",,\n",
    "footnote": CSV + "\nSource: the registry\n",
    "total": CSV + "Total,11658.1,41833.98,67243\n",
    "quoted": CLEAN.to_csv(index=False, quoting=1),
    "header with a line break": '"age\n",bmi,map,y\n' + BODY,
    "no-break spaces": CSV.replace(",", "\u00a0,"),
    "R write.csv": CLEAN.to_csv(),
    "R write.table": CLEAN.to_csv(sep=" ", index_label=False, quoting=2),
}


@pytest.mark.parametrize("form", SAVED)
def test_equals_the_clean_file(form):
    frame = reading(SAVED[form]).frame.drop(columns="column 1", errors="ignore")
    pd.testing.assert_frame_equal(frame, CLEAN, check_dtype=False, check_exact=True)


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Größe", "Température (°C)", "µg"], "cp1252"),
        (["patient’s age", "a – b", "c"], "cp1252"),
        (["年齢", "体重", "血圧"], "cp932"),
        (["ステージ", "b", "c"], "cp932"),
        (["возраст пациента", "давление", "масса тела"], "cp1251"),
    ],
)
def test_a_guessed_encoding_is_said(names, encoding):
    found = reading((",".join(names) + "\n1,2,3\n").encode(encoding))
    assert list(found.frame) == names
    assert [note.option for note in found.notes] == ["encoding"]


def test_the_user_overrides_a_guess():
    found = reading("płeć,b\n1,2\n".encode("cp1250"), encoding="cp1250")
    assert (list(found.frame), found.notes) == (["płeć", "b"], [])
    assert reading("1,2\n3,4\n", header_row=0).frame.to_dict("list") == {"column 1": [1, 3], "column 2": [2, 4]}
    assert list(reading("a,b\nc,d\n3,4\n", header_row=2).frame) == ["c", "d"]
    assert list(reading("a;b,c\n1;2,3\n", separator=",").frame) == ["a;b", "c"]


@pytest.mark.parametrize(
    ("text", "names", "rows"),
    [
        ("a,a ,a (1),,A\n1,2,3,4,5\n", ["a (2)", "a (3)", "a (1)", "column 4", "A"], 1),
        ("Title\nid,2019,2020\np1,1,2\np2,3,4\np3,3,4\n", ["id", "2019", "2020"], 3),
        ("Title\n\nsex,group\nF,a\nM,b\nF,b\n", ["sex", "group"], 3),
        ("sex,group,\nF,a,x\nM,b,x\nF,b,x\n", ["sex", "group", "column 3"], 3),
        (",a,b\np1,NA,NA\np2,1,2\np3,1,2\np4,1,2\n", ["column 1", "a", "b"], 4),
        ("x,y,n\n1,0,5\n0,0,7\n", ["x", "y", "n"], 2),
        ("body weight\n1\n2\n3\n", ["body weight"], 3),
        ('"BMI\n(kg/m²)",y\n20,1\n', ["BMI (kg/m²)", "y"], 1),
    ],
)
def test_headers(text, names, rows):
    frame = reading(text).frame
    assert (list(frame), len(frame)) == (names, rows)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "1.234,5", "1.234"], [1.5, 1234.5, 1234]),
        (["1,234.5", "1,234", "12,34,567"], [1234.5, 1234, 1234567]),
        (["1\u00a0234,5", "1\u202f000", "1'000"], [1234.5, 1000, 1000]),
        (["−3", "+4", "1e-3", "１２"], [-3, 4, 0.001, 12]),
        (["12%", "12.5 %"], [12, 12.5]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["1", "", "NA", "n/a", "NaN", "#N/A", "?", ".", "-", " na "], [1] + [None] * 9),
        (["None", "Mild", "NA"], ["None", "Mild", None]),
        (["+", "-", ""], ["+", "-", None]),
    ],
)
def test_cells(cells, values):
    assert column(cells)[0] == values


def test_an_ambiguous_number_is_said_and_can_be_overridden():
    values, notes = column(["1,234", "987"])
    assert (values, "reads “1,234” as 1234" in notes) == ([1234, 987], True)
    assert column(["1,234", "987"], ";")[0] == [1.234, 987]
    assert column(["1,234", "987"], decimal=",") == ([1.234, 987], "")
    assert column(["1.234", "987"], decimal=",") == ([1234, 987], "")
    assert reading("a;b\n1,5;1.234\n").frame.b[0] == 1234


def test_declared_missing_codes():
    assert column(["1", "999", "999.0", "-9"], missing=[999, "-9"])[0] == [1, None, None, None]
    assert column(["1,5", "999,0", "Unknown"], missing=["999", "unknown"])[0] == [1.5, None, None]


@pytest.mark.parametrize(
    "words",
    ["1 0 1 0", "yes No YES no", "Y n y N", "true FALSE True false", "Positive negative POSITIVE neg", "1 no yes 0"],
)
def test_yes_no_columns(words):
    frame = reading("x,y\n" + "".join(f" {word} ,{1 - place % 2}\n" for place, word in enumerate(words.split()))).frame
    assert profile_column(frame.x).kind == "yes/no"
    assert analyze(frame, "y", ["x"]).rule.table.cells == [[2, 0], [0, 2]]


def test_unreadable_cells_neither_vanish_nor_make_text():
    data = b"Title\ncrp,y\n1.5,1\n\n0.5.1,0\n7,1\npending,0\n0.7,0\n"
    with pytest.warns(UserWarning, match="row") as said:
        frame = read_table(data)
    assert "“0.5.1” in row 5 and “pending” in row 7" in str(said[-1].message)
    assert (frame.crp.tolist(), profile_column(frame.crp).kind) == ([1.5, "0.5.1", 7, "pending", 0.7], "number")
    with pytest.raises(InputError, match=r"0\.5\.1.*pending"):
        analyze(frame, "y", ["crp > 1"])
    result = analyze(reading(data, unreadable_as_missing=True).frame, "y", ["crp > 1"])
    assert (result.used, result.missing_by_column) == (3, {"crp": 2})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a,b,c\n1,2,3\n4,5\n6,7,8\n", "Row 3 has fewer cells"),
        ("1,2\n3,4\n", "no header"),
        ("a,b\nMale,1\nmale,2\n", "only in letter case"),
        ("a,a\n1,2\n", "share a name"),
        ("a;b\n1.5;1\n2,5;1\n", "both decimal points and decimal commas"),
        (SAVED["total"], "Total"),
        (SAVED["title"], "skipped 2 rows"),
    ],
)
def test_what_is_doubtful_is_said(text, said):
    assert said in " ".join(note.text for note in reading(text).notes)


def test_a_clean_file_needs_no_note():
    assert reading(load_example("diabetes").to_csv(index=False)).notes == []


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b" \n\n", "empty"),
        (b"a,b", "no rows"),
        (b"a,b\n\n", "no rows"),
        (b"\x89PNG\r\n\x1a\n" + bytes(99), "a picture"),
        (b"%PDF-1.7", "PDF"),
        (bytes(range(256)), "binary"),
        (b"<html><table>", "web page"),
        (b"a,b\n1,2\n1,2,5\n3,4\n", "Row 3 has more cells"),
        (b"a,b\n1,2,5\n2,2,5\n3,4,5\n", "Row 2 has more cells"),
        (CSV.encode() + b"1,2,3,4,5\n", "Row 444 has more cells"),
        (b'a,b\n1,2\n1,2\n1,2\n1,"2\n3,4\n', "never closed"),
        (b'a,b\n1,2\n1,"2\n3,4\n5,"6\n7,8\n', "row 3 holds whole rows"),
        (b"a," * 2001 + b"\n" + b"1," * 2001, "2,002 columns; the limit is 2,000"),
    ],
    ids=range(14),
)
def test_refusals(data, message):
    with pytest.raises(InputError, match=message):
        read_table(data)


def test_limits(monkeypatch):
    for module in (raw, text_files):
        monkeypatch.setattr(module, "MAX_ROWS", 442)
    assert len(reading(CSV).frame) == 442
    for text in (CSV, SAVED["quoted"]):
        with pytest.raises(InputError, match=r"limit is 442.*table of counts"):
            reading(text + "1,2,3,4\n")
    monkeypatch.setattr(table, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="larger than"):
        reading(CSV)


def test_sources(tmp_path):
    (tmp_path / "a.csv").write_text(CSV, encoding="utf-8")
    for source in (tmp_path / "a.csv", str(tmp_path / "a.csv"), io.BytesIO(CSV.encode()), io.StringIO(CSV)):
        assert read_table(source).shape == (442, 4)
    for source in (tmp_path, tmp_path / "none.csv", "http://127.0.0.1:9/a.csv", 5):
        with pytest.raises(InputError, match=r"Cannot open|read from a path"):
            read_table(source)


def test_counts_from_sql_equal_the_patients():
    with contextlib.closing(sqlite3.connect(":memory:")) as database:
        CLEAN.to_sql("patients", database)
        query = """SELECT age > 45 AS age, bmi > 25 AS bmi, map > 90 AS map, y > 210 AS y, COUNT(*) AS n
                   FROM patients GROUP BY 1, 2, 3, 4"""
        counts = pd.read_sql(query, database)
    asked = {"outcome": "y", "variables": ["age", "bmi", "map"], "count": "N"}
    assert len(counts) == 16
    assert analyze(read_table(counts.to_csv(index=False).encode()), **asked).slots == analyze(CLEAN, **PAPER).slots
    counts.loc[0, "n"] += 10**9 - 442
    result = analyze(read_table(counts.to_csv(index=False).encode()), **asked)
    assert (result.used, result.rule.table.tn, result.slots[0].and_count) == (10**9, 10**9 - 176, 308)


PIECES = [*'01,,;\t\n\n\r" .-%é', "a", "NA", "1e999", "inf", "yes", "Total", "\x0b", "\x1c", "\u2028", "9" * 25]
table_like = st.lists(st.sampled_from(PIECES), max_size=60).map("".join)


@given(st.binary() | st.builds(str.encode, table_like, st.sampled_from(["utf-8", "utf-16"])))
def test_any_bytes_give_a_table_or_an_input_error(data):
    with contextlib.suppress(InputError):
        frame = reading(data).frame
        assert len(frame)
        assert [profile_column(frame[name]).column for name in frame] == list(frame)


def outcome_of(text, piece_bytes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_files, "_PIECE_BYTES", piece_bytes)
        try:
            found = reading(text)
        except InputError as error:
            return str(error)
    return found.frame.to_csv(), list(map(str, found.frame.dtypes)), found.notes, found.unreadable


ODD_CELLS = ["", "NA", "01", "1.50", " 2", "x", "True", "<5", "9" * 19, "9" * 25, '"a\n1,2,x\nb"', '"', "1,2", "\n"]


@given(st.dictionaries(st.integers(0, 47), st.sampled_from(ODD_CELLS), max_size=3), st.integers(1, 60))
@example({0: "x", 4: "01"}, 1)
@example({44: "1,2"}, 1)
@example({26: '"a\n1,2,x\nb"'}, 1)
@pytest.mark.slow
def test_a_file_read_in_pieces_equals_the_file_read_whole(odd, piece_bytes):
    cells = [odd.get(place, ("7", "2.5", "F", "False")[place % 4]) for place in range(48)]
    text = "a,b,c,d\n" + "".join(",".join(cells[start : start + 4]) + "\n" for start in range(0, 48, 4))
    assert outcome_of(text, piece_bytes) == outcome_of(text, len(text))


@pytest.mark.parametrize("form", ["clean", "quoted", "padded", "title"])
def test_clean_files_are_read_in_pieces(form, monkeypatch):
    expected = outcome_of(SAVED[form], 10**6)
    read_csv, sizes = pd.read_csv, []

    def measuring(file, **keywords):
        sizes.append(len(file.getvalue()))
        return read_csv(file, **keywords)

    monkeypatch.setattr(pd, "read_csv", measuring)
    assert outcome_of(SAVED[form], 500) == expected
    assert max(sizes) < 600


def test_a_long_row_that_opens_a_late_piece_is_refused():
    assert "Row 202 has more cells" in outcome_of("a,b\n" + "1,2\n" * 200 + "0,1,2\n", 1)
