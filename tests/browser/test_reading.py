from tests.studies import HEADER, PATIENTS, as_csv, as_xlsx


def test_the_sheet_the_patients_value_and_a_columns_code_are_chosen_on_the_page(visit):
    """Each patient has two visits. The second gives the age, or 999 for the first patient, whose other age is 30."""
    visits = [row for n, age, died in PATIENTS for row in ([n, 30, None], [n, 999 if n == 1 else age, died])]
    visitor = visit("/data")
    visitor.upload("ward.xlsx", as_xlsx([HEADER, *visits], before=[("2019", [HEADER, *PATIENTS])]))
    visitor.choose("Sheet", "Sheet")
    for name in ("Outcome: died", "Variable: age", "Next: see the rule"):
        visitor.click(name, exact=True)
    visitor.type("age exact cutoff", 60)
    assert "24 rows for 12 patients" in visitor.text()
    visitor.click("Keep each patient’s last row")
    assert visitor.table() == {"tp": 4, "fp": 2, "fn": 1, "tn": 5}
    visitor.go("Data")
    visitor.click("Edit age")
    visitor.type("Missing codes of age", "999")
    visitor.go("Explore")
    assert "1 patient without a value" in visitor.text()
    visitor.choose("A missing value", "is left out")
    assert visitor.table() == {"tp": 3, "fp": 2, "fn": 1, "tn": 5}
    visitor.go("Data")
    visitor.choose("Several rows for one patient", "Keep the last value in each column")
    visitor.go("Explore")
    assert visitor.table() == {"tp": 3, "fp": 2, "fn": 2, "tn": 5}
    assert "1 value declared missing" in visitor.text()


def test_a_column_gets_its_words_where_it_is_shown_and_they_outlast_the_visit(visit):
    data = as_csv([["cp", "died"], *([4 if age > 60 else 1 + age % 2, died] for _, age, died in PATIENTS)])
    visitor = visit("/data")
    visitor.upload("ward.csv", data)
    visitor.click("Outcome: died", exact=True)
    visitor.choose("Level: cp", "4 is positive")
    visitor.click("Edit cp")
    visitor.type("Name of cp", "chest pain")
    for code, label in {1: "typical", 2: "atypical", 4: "asymptomatic"}.items():
        visitor.type(f"Label of {code} in cp", label)
    assert visitor.flaws() == []
    codebook, link = visitor.download("Codebook (JSON)"), visitor.link()

    by_link, by_file = visit(link), visit("/data")
    by_link.upload("ward.csv", data)
    by_file.upload("ward.csv", data)
    by_file.upload("codebook.json", codebook, "scenario")
    by_file.click("Outcome: died", exact=True)
    by_file.choose("Variable: chest pain", "asymptomatic is positive")
    for each in (visitor, by_link, by_file):
        each.go("Explore")
        assert "Flag a patient when chest pain is asymptomatic." in each.text()
        assert each.table() == {"tp": 4, "fp": 2, "fn": 1, "tn": 5}
