from dashboard.state import cache
from tests.app.app_driver import App


def test_going_back_computes_nothing(app, monkeypatch):
    for cutoff in range(26, 36):
        app.cut(1, cutoff)
    for name in ("count_patterns", "run_scenario", "profile_column", "count_in_bins"):
        monkeypatch.setattr(cache, name, None)
    assert app.cut(1, 30).cells == [31, 14, 80, 317]


def test_settings_that_what_if_ignores_compute_none_of_it(app, monkeypatch):
    app.go("compare")
    for name in ("sweep.sweep", "sweep.heat_map", "comparison.compare", "ranking.all_rules"):
        monkeypatch.setattr(f"dashboard.state.cache.{name}", None)
    app.act("set_number", "iterations", 50).act("set_choice", "interval", "exact").act("set_operator", 0, "and")
    assert "make 14 rules" in app.text


def test_explore_computes_nothing_that_only_other_pages_show(monkeypatch):
    what_if = ("sweep.sweep", "sweep.heat_map", "comparison.compare", "ranking.all_rules")
    for name in (*what_if, "columns.screen", "leakage.left_out", "find_rules", "repeat_search", "validate"):
        monkeypatch.setattr(f"dashboard.state.cache.{name}", None)
    assert App().cells == [65, 65, 46, 266]


def test_too_many_draws_count_exactly_until_asked(app, monkeypatch):
    monkeypatch.setattr(cache, "LIVE_DRAWS", 300)
    assert "Counted exactly. 2 iterations would take 492 draws" in app.act("set_number", "iterations", 2).text
    assert 'data-counts="308 121"' in app.html
    assert "Counted exactly" not in app.act("run_monte_carlo").text
    assert 'data-counts="308 121"' not in app.html
