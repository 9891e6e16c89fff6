from types import SimpleNamespace

import pytest

from dashboard.state import turns


class Clock:
    now = 100.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


def test_work_ahead_gives_way_to_quick_work_but_not_to_a_long_search(monkeypatch):
    monkeypatch.setattr(turns, "time", clock := Clock())
    shared = turns.Turns()

    def wait():
        start = clock.now
        shared.next_step()
        return clock.now - start

    assert wait() == 0
    with shared.awaited():
        assert wait() == pytest.approx(0.3, abs=0.01)
        assert wait() == 0
    assert 0 < wait() < 0.01


def test_long_work_runs_by_turns_and_a_turn_that_is_never_ended_runs_out(monkeypatch):
    monkeypatch.setattr(turns, "time", clock := Clock())
    shared = turns.Turns()

    def wait(thread):
        monkeypatch.setattr(turns, "threading", SimpleNamespace(get_ident=lambda: thread))
        start = clock.now
        shared.next_step()
        return clock.now - start

    assert [wait(1), wait(1)] == [0, 0]
    assert wait(2) == pytest.approx(0.3, abs=0.01)
    shared.end_turn()
    assert wait(1) == 0
