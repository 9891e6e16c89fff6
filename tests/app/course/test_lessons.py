"""The lessons, drawn without a server."""

import html
import itertools
import re

import pytest

from bmcm_core.data.profiles import bin_column
from bmcm_core.data.simulated import Simulation
from bmcm_core.saved.work import bundled
from dashboard.course import contents
from dashboard.course.lesson import Classroom, Dials
from tests import plain

PAGES = contents.steps(Classroom(*bundled("diabetes"))) | contents.appendix()


def drawn(key, settings=None, **others):
    moves = {name: str(value) for name, value in (settings or {}).items()}
    return PAGES[key].html(Dials(key, {key: moves} | others))


def text(page):
    return html.unescape(re.sub("<[^>]+>", "", page))


def cells(page):
    return [int(count.replace(",", "")) for count in re.findall(r'data-cell="\w+">([\d,]+)', page)]


def facts(page):
    rows = re.findall('<tr data-option="([^"]+)">(.*?)</tr>', page)
    return {name: re.findall("<td[^>]*>(.*?)</td>", line) for name, line in rows}


@pytest.mark.parametrize("key", [key for key in PAGES if PAGES[key].minutes])
def test_a_step_asks_first_and_ends_in_one_sentence_once_something_has_moved(key):
    lesson = PAGES[key].lesson(dials := Dials(key, {}))
    assert re.search(r'"lead">.*?\?</p><div class="lesson-body">', drawn(key))
    assert re.fullmatch(r"[^.?!]+\.", lesson.conclusion)
    name, dial = next(iter(dials.used.items()))
    moved = drawn(
        key, {"helped 1": 1} if key == "tuning" else {name: next(each for each in dial.stops if each != dial.start)}
    )
    assert ['class="conclusion" open' in each for each in (drawn(key), moved)] == [False, True]


def test_one_test_counts_the_patients_at_the_cutoff(diabetes):
    page = drawn("one-test", {"bmi > 25": 30})
    assert cells(page) == [*plain.table(diabetes.bmi > 30, diabetes.y > 210).values()] == [53, 42, 58, 289]
    assert re.search("BMI > 25.* 48 fewer found.* 109 fewer false alarms", text(page))


def test_a_slider_is_there_while_another_thread_still_works_out_its_stops(monkeypatch):
    room, meanwhile = Classroom(*bundled("diabetes")), []

    def slider():
        return room.cutoff(Dials("", {}), room.scenario.outcome)[1]

    def interrupted(*arguments):
        monkeypatch.undo()
        meanwhile.append(slider())
        return bin_column(*arguments)

    monkeypatch.setattr("dashboard.course.lesson.bin_column", interrupted)
    first = slider()
    assert ('type="range"' in first, meanwhile) == (True, [first])


def test_two_tests_give_the_reference_values_and_the_same_dots():
    assert facts(drawn("two-tests"))["A AND B"][:4] == ["216", "84", "14", "72.0%; 98.0%"]
    page = drawn("two-tests", {"correlation": 0.6})
    assert [facts(page)[name][3] for name in ("A AND B", "A OR B")] == ["76.0%; 94.0%", "94.0%; 76.0%"]

    def flagged(picture):
        lines = re.findall(r"M(\d+) (\d+)h(\d+)", "".join(re.findall('d="([^"]*)" fill="url.#dot-[tf]p', picture)))
        return {(x, y) for left, y, length in lines for x in range(int(left), int(left) + int(length), 10)}

    a, b, both, either = map(flagged, re.findall('<svg class="dots".*?</svg>', page))
    assert (both, either) == (a & b, a | b)
    assert [5 * len(each) for each in (a, b, both, either)] == pytest.approx([410, 310, 270, 450], abs=5)


def test_in_screening_a_yes_is_mostly_wrong():
    page = drawn("prevalence", {"prevalence": 0.01})
    assert facts(page)["Elsewhere"][:4] == ["7.2", "2.8", "20", f"{7.2 / (7.2 + 19.8):.0%}"]
    assert facts(page)["In a clinic"][3] == f"{216 / 230:.0%}"
    assert "Most of those flagged" in page
    assert not re.search('Most of those flagged|"conclusion" open', drawn("prevalence", {"prevalence": 0.03}))


def test_the_method_gives_the_papers_values():
    assert re.search("65 of the 130 .* 2 of the 66 .* 40.9", text(drawn("many-tests")))
    assert "24 of 56 pairs are faithful. Slot 1: AND 17, OR 7. Slot 2: AND 19, OR 5." in text(
        drawn("operators", {"patients": 25})
    )
    assert re.findall('data-counts="([^"]+)"', page := drawn("chi-square")) == ["308 121", "279 150"]
    assert "= 81.5" in text(page)
    assert cells(drawn("order")) == [65, 65, 46, 266]


@pytest.mark.parametrize(("cutoff", "trends"), [(210, "AND, AND"), (80, "OR, OR")])
def test_a_shuffled_outcome_fools_the_published_test(cutoff, trends):
    said = text(drawn("chi-square", {"y > 210": cutoff, "shuffle": 1}))
    assert re.findall(r"(published|adjusted) test says ([^.]+)", said) == [
        ("published", trends),
        ("adjusted", "no trend, no trend"),
    ]


def test_the_order_matters_only_where_the_operators_mix(diabetes):
    assert len({tuple(row[:3]) for row in facts(drawn("order")).values()}) == 1
    tests, mixed = [diabetes.eval(each) for each in plain.PAPER["variables"]], facts(drawn("order", {"operators": 2}))
    for start, row in enumerate(mixed.values()):
        a, b, c = tests[start:] + tests[:start]
        table = plain.table(a & b | c, diabetes.y > 210)
        assert row[:3] == [str(table[cell]) for cell in ("tp", "fn", "fp")]


def test_the_class_rule_falls_back_in_others_while_a_real_one_holds():
    def youdens(page):
        return re.findall(r'data-youden="">([^<]+)', page)

    tuning = {"1 0 test_a > 50": "80"}
    assert "[Test A > 80 AND Test B > 50] OR [Test C > 50 AND Test D > 50]" in text(drawn("testing", tuning=tuning))
    assert youdens(drawn("testing", tuning=tuning))[::2][0] == youdens(drawn("tuning", tuning))[0]
    assert youdens(drawn("testing"))[1::2] == ["?", "?"]
    frame = Simulation("noise", 1000, seed=1).dataset().frame
    whole = plain.table(frame.eval("test_a > 80 and test_b > 50 or test_c > 50 and test_d > 50"), frame.disease)
    counts = re.findall(r"finds (\d+) of (\d+), flags (\d+)", text(drawn("testing", {"tested 1": 1}, tuning=tuning)))
    assert [int(a) + int(b) for a, b in zip(*counts[:2], strict=True)] == [
        whole["tp"],
        frame.disease.sum(),
        whole["fp"],
    ]

    page = drawn("testing", {"tested 2": 1}, tuning={"sample": "2"})
    noise, fallen, real, kept = (float(j.replace("−", "-")) for j in youdens(page))
    assert noise > 0.3 > 0.1 > abs(fallen)
    assert min(real, kept) > 0.6
    assert "does not hold" in page


def test_the_demonstrations_show_what_they_say():
    def operators(name, **settings):
        page = drawn(f"demo-{name}", settings)
        return [text(each) for each in re.findall(r'data-slot="\d">(.*?)</span>', page)]

    assert operators("paper") == operators("paper", decide=1) == ["AND", "AND"]
    assert "no trend" in operators("paper", **{"y > 210": 140})[1]
    rules = [re.search('data-rule="([^"]*)"', drawn("demo-order", {"middle": place}))[1] for place in (1, 2)]
    assert [*map(html.unescape, rules)] == ["age > 45 AND bmi > 30 OR ltg > 4.5", "age > 45 AND ltg > 4.5 OR bmi > 30"]
    assert any("no trend" in each for each in operators("order", middle=0))
    assert operators("noise") == ["AND"] * 3
    assert all("no trend" in each for each in operators("noise", decide=1))
    assert "better" not in drawn("demo-noise", {"decide": 1})
    assert "no trend" in operators("planted")[1]
    assert operators("planted", decide=1) == ["AND", "OR", "AND"]

    frame = Simulation("rare", 2000).dataset().frame
    raised = frame.drop(columns="disease") > 95
    assert raised[frame.disease == 1].to_numpy().mean() == pytest.approx(0.5, abs=0.1)
    tp, _, fn, _ = found = cells(drawn("demo-rare"))
    assert found == [*plain.table(raised.all(axis=1), frame.disease).values()]
    assert tp < 0.1 * (tp + fn)
    assert cells(drawn("demo-rare", {"decide": 1})) == [*plain.table(raised.any(axis=1), frame.disease).values()]


@pytest.mark.slow
def test_every_page_draws_at_both_ends_of_all_its_dials():
    for key, end in itertools.product(PAGES, (0, -1)):
        settings = {}
        # A dial can bring others into being.
        for _ in range(3):
            page = PAGES[key].html(dials := Dials(key, {key: settings}))
            settings = {name: str(dial.stops[end]) for name, dial in dials.used.items()}
            assert not re.search(r"\b(nan|NaN|None|inf)\b", text(page))
