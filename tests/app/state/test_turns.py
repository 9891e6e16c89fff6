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
        shared.give_way()
        return clock.now - start

    assert wait() == 0
    with shared.awaited():
        assert wait() == pytest.approx(0.3, abs=0.01)
        assert wait() == 0
    assert 0 < wait() < 0.01
