from unittest.mock import Mock

import pytest

from bmcm_core.data.reader.raw import ReadOptions
from dashboard.state import tabs
from dashboard.state.session import Session, Upload, Workspace


@pytest.fixture
def connected(monkeypatch):
    """The connections that a stand-in for the server reports as open."""
    names = set()
    monkeypatch.setattr(tabs, "internals", Mock(is_open=names.__contains__))
    monkeypatch.setattr(tabs, "gc", Mock())
    monkeypatch.setattr(tabs, "MOST_BYTES", 10 * 2**20)
    return names


def workspace(megabytes):
    small = Workspace.of_upload(Upload("study.csv", b"a,y\n1,0\n", ReadOptions()))
    return Workspace(small.dataset, small.source, upload=small.upload._replace(data=bytes(megabytes * 2**20)))


def come_and_go(kept, connected, workspaces):
    sessions = {name: Session(each) for name, each in workspaces.items()}
    for name, session in sessions.items():
        kept.keep(name, name, session)
        kept.find(name, name)
        kept.sweep()
    return [name for name, session in sessions.items() if session.workspace is workspaces[name]]


def test_those_who_left_first_make_room_and_those_present_never(connected):
    connected.add("present")
    workspaces = {
        "present": workspace(20),
        "a": workspace(1),
        "b": workspace(1),
        "c": workspace(1),
        "d": workspace(1),
        "e": workspace(1),
    }
    assert come_and_go(tabs.Tabs(), connected, workspaces) == ["present", "c", "d", "e"]


def test_the_last_to_leave_is_kept_whatever_their_size(connected):
    assert come_and_go(tabs.Tabs(), connected, {"a": workspace(1), "b": workspace(20)}) == ["b"]


def test_a_second_file_counts_and_the_servers_own_does_not(connected):
    kept = tabs.Tabs()
    kept.start = workspace(20)
    assert come_and_go(kept, connected, {"a": kept.start, "b": kept.start}) == ["a", "b"]
    with_second = Workspace(kept.start.dataset, kept.start.source, second=workspace(7))
    assert come_and_go(kept, connected, {"c": workspace(1), "d": with_second}) == ["d"]
