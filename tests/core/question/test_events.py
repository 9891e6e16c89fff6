import numpy as np
import pandas as pd
import pytest

from bmcm_core import InputError
from bmcm_core.question.conditions import columns_of
from tests.core.question.passers import resolved, who_passes

FRAME = pd.DataFrame(
    {
        "died": [1, 1, 1, 0, 0, 0, 1, np.nan, np.nan, 1],
        "follow up": [10, 30, 31, 29, 30, 400, np.nan, 10, 50, -1],
        "start": pd.Timestamp("2021-01-01"),
    }
).assign(status=lambda f: f.died + 1, end=lambda f: f.start + pd.to_timedelta(f["follow up"], "D"))


@pytest.mark.parametrize(
    "text",
    [
        "died within 30 of follow up",
        "(status == 2) WITHIN 30 of `follow up`",
        "(status > 1) within 30 of end - start",
        "died within 30 of start until end",
    ],
)
def test_yes_by_then_no_if_followed_that_long_and_else_unknown(text):
    assert who_passes(text, FRAME) == "110?00??0?"
    assert who_passes(f"not {text}", FRAME) == "001?11??1?"


def test_the_date_of_an_event_is_blank_if_it_did_not_happen_and_the_earliest_counts():
    start = pd.Timestamp("2021-01-01")
    days = {
        "death": [10, 90, None, None, None, 20, -5],
        "graft loss": [None, 30, 50, None, None, None, None],
        "last seen": [10, 90, 400, 400, 29, 5, 100],
    }
    frame = pd.DataFrame({name: start + pd.to_timedelta(each, "D") for name, each in days.items()}).assign(entry=start)
    assert who_passes("death", frame) == "1100011"
    assert who_passes("death within 30 of entry until last seen", frame) == "1000?1?"
    either = "earliest(death, `graft loss`) within 30 of entry until `last seen`"
    assert who_passes(either, frame) == "1100?1?"
    assert str(resolved(either, frame)) == either
    assert columns_of(resolved(either, frame)) == ["death", "graft loss", "entry", "last seen"]


def test_it_uses_both_columns():
    assert columns_of(resolved("died within 30 of end - start", FRAME)) == ["died", "end", "start"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("died within 30 days of follow up", "in the unit of the time column"),
        ("died within 0 of follow up", "a number above 0"),
        ("died within 30 of end", "holds dates, not a length of time"),
        ("died within 30 of start until status", "“status” holds no dates"),
        ("died within 30 of folow up", "Nearest: “follow up”"),
        ("status within 30 of follow up", "Say which level is positive"),
        ("status == 2 within 30 of follow up", "between parentheses"),
        ("(died or status == 2) within 30 of follow up", "must be one condition"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(InputError, match=message):
        resolved(text, FRAME)
