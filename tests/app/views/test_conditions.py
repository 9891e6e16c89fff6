"""Formulas, dates, ordered levels, several answers and timed events, as the pages offer them."""

import numpy as np
import pandas as pd
import pytest

from tests.app.app_driver import App
from tests.core.question.test_everywhere import BY_HAND, WRITTEN

DIED = BY_HAND.died


def cells(flagged, died=DIED):
    return [int((a & b).sum()) for a in (flagged, ~flagged) for b in (died, ~died)]


def opened(*variables, frame=WRITTEN):
    app = App().upload(frame).act("set_outcome", value="died")
    for variable in variables:
        app.act("add_variable", value=variable)
    return app


def first(app):
    return f"{app.session.keys[0]}/0"


def text(app):
    return str(app.session.scenario.variables[0])


@pytest.mark.slow
def test_every_page_reads_them_aloud_and_a_link_keeps_them():
    typed = ["pulse / sbp > 1", "stage >= III", "band >= 60", "symptoms has fever", "admitted >= 2021-07-01"]
    app = opened(*typed, "discharged - admitted > 7").act("restrict", value="not symptoms has rash")
    for clause in (
        "Among patients whose symptoms do not include rash",
        "pulse / sbp is above 1",
        "stage is III or higher",
        "band is at least 60",
        "symptoms include fever",
        "admitted is on or after 2021-07-01",
        "discharged − admitted is above 7 days",
    ):
        assert clause in app.text
    assert app.html.count('role="slider"') >= 5
    assert all("Nothing to show" not in page.text for page in app.everywhere())
    assert "var=stage+%3E%3D+III" in app.link


def test_the_slider_of_ordered_levels_moves_by_level():
    app = opened("band >= 50")
    assert "lies inside “40-59”" in app.text
    app.cut(0, 3)
    assert (text(app), app.cells) == ("band >= 80", cells(BY_HAND.band >= 80))
    assert ">50</option>" not in app.html
    app.cut(0, 1).act("set_comparison", first(app), ">")
    assert (text(app), app.cells) == ("band > 59", cells(BY_HAND.band >= 60))
    app.act("set_comparison", first(app), "is").act("set_comparison", first(app), ">=")
    assert text(app) == "band >= 60"


def test_a_date_is_typed_with_its_year_first():
    app = opened("admitted >= 2021-07-01")
    app.act("set_day", first(app), "01/02/2022")
    assert "day or the month first" in app.text
    assert text(app) == "admitted >= 2021-07-01"
    assert app.act("set_day", first(app), "2022-01-01").cells == cells(BY_HAND.day >= 365)


def test_one_click_looks_among_the_answers():
    app = opened("symptoms == fever")
    assert 'data-action="use_has"' in app.html
    assert app.act("use_has", "symptoms").cells == cells(BY_HAND.fever)
    assert app.act("set_answer", first(app), "cough").cells == cells(WRITTEN.symptoms.str.contains("cough"))


def test_a_formula_is_previewed_and_becomes_a_column():
    app = opened(frame=WRITTEN.assign(sbp=WRITTEN.sbp.mask(WRITTEN.index == 7, 0))).go("data")
    app.act("set_view", "formula", "pulse / spb").act("set_view", "formula name", "shock index")
    assert "Nearest: “sbp”" in app.text
    assert "add_formula" not in app.html
    app.act("set_view", "formula", "pulse /").act("extend_formula", value="sbp")
    assert f"{BY_HAND.shock[0]:.6g}" in app.text
    assert "divides by zero in 1 row" in app.text
    app.act("add_formula").act("add_variable", value="shock index > 1").go("explore")
    assert app.cells == cells(BY_HAND.shock.mask(BY_HAND.index == 7) > 1, DIED)
    assert "divides by zero in 1 row" in app.text


@pytest.mark.parametrize(("name", "message"), [("", "a name"), ("PULSE", "already")])
def test_a_formula_without_a_free_name_stays_in_its_box(name, message):
    app = opened().go("data").act("set_view", "formula", "pulse / sbp").act("set_view", "formula name", name)
    assert message in app.act("add_formula").session.notice.text
    assert 'value="pulse / sbp"' in app.html


def test_the_outcome_becomes_an_event_within_a_time_and_plain_again():
    app = opened("pulse > 100", frame=WRITTEN.assign(days=BY_HAND.stay)).go("data")
    app.act("time_outcome", value="days").act("set_horizon", f"{app.session.outcome_key}/0", 5)
    known = BY_HAND.early.notna()
    assert f"For {np.sum(~known)} patients, follow-up ended" in app.text
    assert app.go("explore").cells == cells(WRITTEN.pulse[known] > 100, BY_HAND.early[known] == 1)
    assert "overstates the event’s rate" in app.text
    assert all("Nothing to show" not in page.text for page in app.everywhere())
    assert str(app.act("time_outcome").session.scenario.outcome) == "died"


def test_a_sheet_of_dates_gives_a_timed_outcome_of_several_events():
    rng, entry = np.random.default_rng(0), pd.Timestamp("2020-01-01")
    days = pd.DataFrame(rng.integers(1, 900, (80, 3)), columns=["death", "graft loss", "seen"])
    days = days.where(days.le(days.seen, axis=0))
    dates = days.apply(lambda column: entry + pd.to_timedelta(column, "D"))
    app = App().upload(dates.assign(entry=entry, bili=np.arange(80) / 7))
    app.go("data").act("set_outcome", value="death >= 2020-06-01")
    assert f"true for {days.death.count()} of 80" in app.text
    app.act("count_event", value="graft loss").act("time_outcome", value="entry")
    assert str(app.session.scenario.outcome) == "earliest(death, `graft loss`) within 365 of entry until seen"
    first = days[["death", "graft loss"]].min(axis=1)
    known = first.notna() | (days.seen >= 365)
    app.act("add_variable", value="bili > 5").go("explore")
    assert app.cells == cells(np.arange(80)[known] / 7 > 5, first[known] <= 365)
    assert "death or graft loss within 1 year" in app.text
    assert all("Nothing to show" not in page.text for page in app.everywhere())
    assert str(app.act("count_event", value="death").act("time_outcome").session.scenario.outcome) == "`graft loss`"
    assert "No other date follows" in app.act("time_outcome", value="seen").session.notice.text
