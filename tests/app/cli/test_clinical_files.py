"""Each kind of clinical file, from its bytes to the table, the warnings and the report."""

import html
import json

import pyreadstat
import pytest

from dashboard.cli.main import main
from tests.studies import Failed, Percent, as_csv, as_labelled, as_xlsx

DIED = [1] * 6 + [0] * 6
AGES = [72, 66, 81, 57, 49, 75, 63, 41, 36, 53, 68, 45]
YES_NO = ["Yes" if died else "No" for died in DIED]
GRADES = [4, 3, 3, 4, 2, 3, 1, 2, 3, 1, 1, 2]
OLDER, HIGHER = (4, 2, 2, 4), (5, 1, 1, 5)


def table(x=AGES, died=DIED):
    return [["id", "x", "died"], *map(list, zip(range(1, 13), x, died, strict=True))]


def with_rows(*above, below=()):
    header, *patients = table()
    return [header, *above, *patients, *below]


def labelled(labels):
    return as_labelled(pyreadstat.write_sav, {"x": labels, "died": {0: "Alive", 1: "Dead"}}, x=GRADES, died=DIED)


VISITS = [table()[0], *(row for row in table()[1:] for _ in range(4))]
FORMS = [table()[0], *(row for n, x, died in table()[1:] for row in ([n, None, died], [n, x, None]))]
LIMITS = [">20", ">20", 7.5, ">20", 0.6, 2.2, "<0.2", "<0.2", 1.4, "<0.2", 0.3, "<0.2"]
SUMMARY = [[], ["Mean", 58.8, 0.5], ["Std Dev", 14.4, 0.52], ["Max", 81, 1], ["Min", 36, 0]]
CODEBOOK = [["name", "meaning"], ["id", "Number"], ["x", "Age"], ["died", "Death"]]

# The file; the outcome, the variable and any flags; TP, FP, FN and TN; and a part of the warning.
KINDS = {
    "questions": (
        lambda: as_csv(with_rows(["Who?", "How old?", "Dead?"], ['{"ImportId":"1"}'] * 3)),
        "died|x > 60",
        OLDER,
        "row 3",
    ),
    "a row of units": (lambda: as_csv(with_rows([None, "years", "0/1"])), "died|x > 60", OLDER, "row 2 (“years”)"),
    "summary rows": (lambda: as_xlsx(with_rows(below=SUMMARY)), "died == 1|x > 60", OLDER, "“Std Dev”"),
    "percent": (lambda: as_xlsx(table([Percent((6 - g) / 10) for g in GRADES])), "died|x < 40", HIGHER, "20% is 20"),
    "percent and text": (
        lambda: as_xlsx(table(["30%" if g == 3 else Percent((6 - g) / 10) for g in GRADES])),
        "died|x < 40",
        HIGHER,
        "20% is 20",
    ),
    "dipstick": (
        lambda: as_csv(table(["2+", "3+", "1+", "2+", "-", "3+", "-", "-", "1+", "-", "±", "-"])),
        'died|x in ("2+", "3+")',
        (4, 0, 2, 6),
        None,
    ),
    "dots as labels": (
        lambda: labelled({1: "none", 2: ".", 3: ".", 4: "worst"}),
        "died|x == worst",
        (2, 0, 4, 6),
        None,
    ),
    "letter case": (
        lambda: as_csv(table(died=["Dead", "dead", "DEAD"] * 2 + ["Alive"] * 6)),
        "died == Dead|x > 60",
        OLDER,
        "count as one",
    ),
    "unknown": (
        lambda: as_csv(table(died=[*YES_NO[:4], *["Unknown"] * 4, *YES_NO[8:]])),
        "died == Yes|x > 60",
        (3, 1, 1, 3),
        "“Unknown” in 4 rows",
    ),
    "merged groups": (
        lambda: as_xlsx(table(died=["case", *[None] * 5, "control", *[None] * 5]), [(1, 6, 2, 2), (7, 12, 2, 2)]),
        "died == case|x > 60",
        OLDER,
        "merged cells",
    ),
    "visits": (lambda: as_csv(VISITS), "died|x > 60", (16, 8, 8, 16), "“id” shows 48 rows for 12 patients"),
    "last visits": (lambda: as_csv(VISITS), "died|x > 60|--keep=last", OLDER, "last value"),
    "999": (lambda: as_csv(table([999, *AGES[1:]])), "died|x > 60", OLDER, "999 in 1 row"),
    "999 declared": (
        lambda: as_csv(table([999, *AGES[1:]])),
        "died|x > 60|--missing-in=x=999",
        (3, 2, 2, 4),
        "1 value declared missing",
    ),
    "formula errors": (
        lambda: as_xlsx(table([Failed("#DIV/0!"), "=1+1", *AGES[2:]])),
        "died|x > 60",
        (2, 2, 2, 4),
        "“#DIV/0!” in row 2 and “no result” in row 3",
    ),
    "hidden rows": (lambda: as_xlsx(table(), hidden=[1, 2, 11, 12]), "died|x > 60", OLDER, "4 rows"),
    "limits": (lambda: as_csv(table(LIMITS)), "died|x > 1", HIGHER, "7 values given as a limit"),
    "labelled codes": (lambda: labelled({1: "I", 2: "II", 3: "III", 4: "IV"}), "died == Dead|x >= 3", HIGHER, None),
    "units": (lambda: as_csv(table([f"{age} kg" for age in AGES])), "died|x > 60", OLDER, None),
    "merged header": (
        lambda: as_xlsx(
            [["id", "BP", None, "died"], [None, "high", "low", None], *([n, x, 1, died] for n, x, died in table()[1:])],
            [(0, 0, 1, 2)],
        ),
        "died|`BP high` > 60",
        OLDER,
        None,
    ),
    "checked": (lambda: as_csv(table(["Checked" if age > 60 else "Unchecked" for age in AGES])), "died|x", OLDER, None),
    "row names": (lambda: as_csv([["x", "died"], *table()[1:]]), "died|x > 60", OLDER, "row name"),
    "SAS": (lambda: as_labelled(pyreadstat.write_xport, None, x=GRADES, died=DIED), "died|x > 2", HIGHER, None),
    "a codebook first": (
        lambda: as_xlsx(table(), before=[("Codebook", CODEBOOK)]),
        "died|x > 60",
        OLDER,
        "Read the sheet “Sheet”",
    ),
    "repeating forms": (lambda: as_csv(FORMS), "died|x > 60|--keep=first", OLDER, "first value"),
}


@pytest.fixture
def bmcm(capsys, tmp_path):
    def run(command, data, question, *more, status=0):
        (tmp_path / "study").write_bytes(data)
        outcome, variable, *flags = question.split("|")
        assert (
            main([command, str(tmp_path / "study"), "--outcome", outcome, "--var", variable, *flags, *more]) == status
        )
        return capsys.readouterr()

    return run


@pytest.mark.parametrize("kind", KINDS)
def test_the_table_and_its_warning(kind, bmcm):
    write, question, expected, warning = KINDS[kind]
    found = json.loads(bmcm("analyze", write(), question, "--json").out)
    assert tuple(found["everyone"][cell] for cell in ("tp", "fp", "fn", "tn")) == expected
    about_reading = [text for text in found["warnings"] if not text.startswith(("Too few", "No rough trend"))]
    assert [warning in text for text in about_reading] == [True] * bool(warning)


@pytest.mark.parametrize("kind", ["summary rows", "unknown", "999 declared"])
def test_the_warning_is_in_the_text_and_the_report(kind, bmcm, tmp_path):
    write, question, _, warning = KINDS[kind]
    assert warning in " ".join(bmcm("analyze", write(), question).out.split())
    bmcm("report", write(), question, "-o", str(tmp_path / "report.html"))
    assert warning in html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("rows", "question", "note"),
    [
        (FORMS, "died|x > 60", "24 rows for 12 patients"),
        ([["Ward 3"], [], *table()], "died|age > 60", "Took row 3 as the header"),
        ([["Ward 3"], [], *table()], "died|x > 60|--missing-in=age=0", "Took row 3 as the header"),
    ],
)
def test_a_command_that_fails_prints_the_notes_on_reading(rows, question, note, bmcm):
    first, *_, error = bmcm("analyze", as_csv(rows), question, status=2).err.splitlines()
    assert (note in first, first == error) == (True, False)


def test_a_note_gives_the_codebook_that_answers_it(bmcm, tmp_path):
    data = as_csv(table(["Yes" if age > 60 else None for age in AGES]))
    advice = bmcm("analyze", data, "died|x").err.partition("give --codebook ")[2].rstrip(".\n")
    (file := tmp_path / "codebook.json").write_text(advice, encoding="utf-8")
    for codebook in (advice, str(file)):
        printed = bmcm("analyze", data, "died|x", "--json", "--codebook", codebook)
        assert (tuple(json.loads(printed.out)["rule"]["table"].values())[:4], printed.err) == (OLDER, "")
    assert (
        "no column “fever”" in bmcm("analyze", data, "died|x", "--codebook", '{"fever": {"unit": "a"}}', status=2).err
    )


@pytest.mark.parametrize(("name", "encoding"), [("年龄", "gbk"), ("나이", "cp949"), ("věk", "cp1250")])
def test_a_column_named_in_a_condition_settles_the_encoding(name, encoding, bmcm):
    data = as_csv([["id", name, "died"], *table()[1:]]).decode().encode(encoding)
    printed = bmcm("analyze", data, f"died|{name} > 60", "--json")
    assert tuple(json.loads(printed.out)["rule"]["table"].values())[:4] == OLDER
