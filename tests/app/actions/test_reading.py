import pandas as pd

from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.saved.formats import write_link


def test_a_refused_file_can_be_read_with_other_settings(app):
    app.go("data").upload(b"a,y\n1,0\n2,1,note\n3,1\n")
    assert "was not opened" in app.text
    assert app.act("set_reading", "header_row", 0).session.dataset.frame.shape == (4, 3)
    assert "was not opened" not in app.text


def test_missing_codes_keep_the_scenario_and_go_into_the_link(app):
    app.upload(pd.DataFrame({"a": [1, 2, 999, 8, 9], "y": [0, 0, 0, 1, 1]}), "y", "a > 5")
    assert app.act("set_reading", "missing", "999").cells == [2, 0, 0, 2]
    assert "1 patient left out: 1 without a" in app.text
    assert app.session.workspace.source.options == ReadOptions(missing=("999",))
    assert "999" in write_link(app.session.workspace.work)
