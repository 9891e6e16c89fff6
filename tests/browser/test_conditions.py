import json
from urllib.parse import urlencode

import pytest

from tests.core.question.test_everywhere import BY_HAND, WRITTEN


def test_a_formula_a_stage_and_a_date_each_get_a_slider_under_a_timed_outcome(visit):
    visitor = visit("/data")
    visitor.upload("study.csv", WRITTEN.assign(days=BY_HAND.stay).to_csv(index=False).encode())
    visitor.click("Outcome: died", exact=True)
    visitor.choose("Time column…", "days")
    visitor.type("Within what time", 5)
    visitor.type("Name of the new column", "shock index")
    visitor.type("Formula", "pulse / sbp")
    assert visitor.flaws() == []
    visitor.click("Add the column")
    visitor.type("Type a variable", "(shock index > 1 and stage >= III and admitted >= 2021-07-01)")
    visitor.go("Explore")
    visitor.type("admitted exact cutoff", "2021-02-01")
    for name, key in (("stage cutoff", "ArrowLeft"), ("admitted cutoff", "ArrowRight"), ("shock index", "ArrowLeft")):
        visitor.slider(name).press(key)
        visitor.settle()
    assert visitor.rule() == "(`shock index` > 0.99 and stage >= II and admitted >= 2021-03-01)"
    flagged = BY_HAND.query("shock > 0.99 and stage >= 2 and day >= 59").early
    assert (visitor.table()["tp"], visitor.table()["fp"]) == ((flagged == 1).sum(), (flagged == 0).sum())
    assert "died within 5 days" in visitor.text()
    assert visitor.flaws() == []


LEFT_EDGES = """([paragraph, words]) => {
  const text = [...paragraph.childNodes].find((node) => node.data?.includes(words));
  const start = text.data.indexOf(words);
  return [...words].map((_, place) => {
    const range = new Range();
    range.setStart(text, start + place);
    range.setEnd(text, start + place + 1);
    return range.getBoundingClientRect().left;
  });
}"""


@pytest.mark.parametrize("name", ["גיל", "age\u202e"])
def test_a_name_cannot_turn_the_sign_and_the_cutoff_beside_it(visit, name):
    visitor = visit(
        "/?"
        + urlencode(
            {
                "example": "diabetes",
                "outcome": "y > 210",
                "var": "age > 54",
                "codebook": json.dumps({"age": {"name": name}}),
                "format": 4,
            }
        )
    )
    edges = visitor.page.evaluate(LEFT_EDGES, [visitor.page.locator(".chips .chip").first.element_handle(), "> 54"])
    assert edges == sorted(set(edges))
