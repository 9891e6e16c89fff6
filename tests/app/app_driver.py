"""The pages under Streamlit's AppTest: quick, and with no browser."""

import html
import json
import re

from streamlit.testing.v1 import AppTest

from bmcm_core.question.scenario import Scenario
from dashboard.actions.dispatch import attempting
from dashboard.actions.files import open_file
from dashboard.sidebar import menu
from tests.driving import ROOT

PAGES = sorted({title.lower() for title in menu.PAGES} - {"learn"})

LESSONS_ON_THE_WORK = ["one-test", "many-tests", "operators", "monte-carlo", "chi-square", "order"]


class App:
    def __init__(self, **query):
        self.test = AppTest.from_file(str(ROOT / "dashboard" / "app.py"), default_timeout=180)
        self.test.query_params.update(query)
        self.sent = 0
        self.run()

    @property
    def session(self):
        return self.test.session_state["session"]

    def run(self):
        self.test.run()
        assert not self.test.exception
        parts = [json.loads(part.proto.json) for part in self.test.get("bidi_component")]
        self.html = "".join(part.get("html", "") for part in parts)
        self.link = next(part["receipt"]["link"] for part in parts if part.get("receipt"))
        self.text = html.unescape(re.sub("<[^>]+>", "", self.html))
        assert "data-fault" not in self.html
        assert not re.search(r"\b(nan|NaN|None|inf)\b", re.sub("<[^>]+>", " ", self.html))
        return self

    def act(self, action, target="", value="", is_dragging=False):
        self.sent += 1
        message = {"number": self.sent, "action": action, "target": str(target), "value": str(value)}
        self.test.session_state["sender"] = {
            "batch": {"client": "test", "number": self.sent, "actions": [message], "isDragging": is_dragging}
        }
        return self.run()

    def cut(self, variable, value):
        key = self.session.outcome_key if variable == "outcome" else self.session.keys[variable]
        return self.act("set_cutoff", f"{key}/0", value)

    def keep(self, name="", rule=""):
        return self.act("keep_option", value=json.dumps({"name": name, "rule": rule}))

    @property
    def change(self):
        return html.unescape(re.sub("<[^>]+>", "", re.search('data-change="">(.*?)</p>', self.html)[1]))

    def find(self):
        """Searches all columns, and takes the suggested rule."""
        self.act("find_rule").go("data")
        (rule,) = re.findall(r'class="primary"[^>]*"use_rule"[^>]* value="([^"]*)"', self.html)
        return self.use(html.unescape(rule)).go("explore")

    def use(self, rule, scope="columns"):
        self.act("use_rule", scope, rule)
        return self.act("known_in_time", scope, rule) if "Yes, use this rule" in self.text else self

    def value_of(self, button):
        return html.unescape(re.search(f' value="([^"]*)"[^>]*>{button}<', self.html)[1])

    def go(self, page):
        self.test.switch_page(f"views/{page}.py")
        return self.run()

    def upload(self, frame, outcome=None, *variables):
        with attempting(self.session):
            open_file(
                self.session, "study.csv", frame if isinstance(frame, bytes) else frame.to_csv(index=False).encode()
            )
        if outcome:
            self.session.jump_to(Scenario.parse(outcome, variables, iterations=100))
        return self.run()

    def everywhere(self):
        for page in PAGES:
            yield self.go(page)
        self.go("learn")
        for lesson in LESSONS_ON_THE_WORK:
            yield self.act("set_view", "lesson", lesson)

    @property
    def cells(self):
        return [int(count.replace(",", "")) for count in re.findall(r'data-cell="\w+">([\d,]+)', self.html)]

    @property
    def figures(self):
        return [json.loads(html.unescape(figure)) for figure in re.findall('data-figure="([^"]+)"', self.html)]
