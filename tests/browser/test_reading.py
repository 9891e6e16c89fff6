from tests.studies import HEADER, PATIENTS, as_xlsx


def test_the_sheet_the_patients_value_and_a_columns_code_are_chosen_on_the_page(visit):
    """Each patient has two visits. The second gives the age, or 999 for the first patient, whose other age is 30."""
    visits = [row for n, age, died in PATIENTS for row in ([n, 30, None], [n, 999 if n == 1 else age, died])]
    visitor = visit("/data")
    visitor.upload("ward.xlsx", as_xlsx([HEADER, *visits], before=[("2019", [HEADER, *PATIENTS])]))
    visitor.choose("Sheet", "Sheet")
    for name in ("Outcome: died", "Variable: age", "See the rule"):
        visitor.click(name, exact=True)
    visitor.type("age exact cutoff", 60)
    assert "24 rows for 12 patients" in visitor.text()
    visitor.click("Keep each patient’s last value")
    assert visitor.table() == {"tp": 4, "fp": 2, "fn": 1, "tn": 5}
    visitor.go("Data")
    visitor.page.get_by_text("Correct the reading,").click()
    visitor.choose("Column with its own missing codes", "age")
    visitor.type("Missing codes of age", "999")
    visitor.go("Explore")
    assert visitor.table() == {"tp": 3, "fp": 2, "fn": 2, "tn": 5}
    assert "1 value declared missing" in visitor.text()
