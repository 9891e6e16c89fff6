import html
import json
import re

import pytest

from bmcm_core.errors import InputError
from bmcm_core.what_if.exercises import Exercises
from dashboard.course import contents
from dashboard.course.exercises import EXERCISES
from dashboard.course.lesson import Dials
from tests.solving import solve


def feedback(page):
    return [json.loads(html.unescape(each)) for each in re.findall('data-feedback="([^"]*)"', page)]


@pytest.mark.parametrize("seed", [*range(40), 2**32 - 1])
def test_the_answers_are_those_of_brute_force(seed):
    numbers = Exercises.of_class(seed)
    for (key, page), exercise in zip(contents.exercises(numbers).items(), EXERCISES, strict=True):
        shown = page.html(dials := Dials(key, {}))
        right, printed = solve(shown), exercise(numbers, dials).answer.partition(". ")[0]
        if not dials.used:
            assert [cell["right"] for cell in feedback(shown)] == right
            assert [int(each.replace(",", "")) for each in re.findall(r"\d[\d,]*", printed)] == right
            continue
        ((name, dial),) = dials.used.items()
        said = {stop: page.html(Dials(key, {key: {name: str(stop)}})) for stop in dial.stops}
        assert [stop for stop in said if "Right. " in said[stop]] == [right] == [int(printed)] != [dial.start]
        assert all("Not yet. " in said[stop] for stop in said if stop != right)


def test_a_known_mistake_is_named():
    shown = {key: page.html(Dials(key, {})) for key, page in contents.exercises(Exercises.of_class(0)).items()}
    for cell, with_or in zip(feedback(shown["exercise-3"]), solve(shown["exercise-4"]), strict=True):
        assert "count for OR" in cell["why"][str(with_or)]
    for seed in range(40):
        numbers = Exercises.of_class(seed)
        assert numbers.three_tests.and_first != numbers.three_tests.or_first
        assert numbers.marker.cutoff in numbers.marker.values


def test_another_class_gets_other_numbers():
    def answers(seed):
        return [exercise(Exercises.of_class(seed), Dials("", {})).answer for exercise in EXERCISES]

    classes = [answers(seed) for seed in range(20)]
    assert classes[7] == answers(7)
    assert min(len(set(each)) for each in zip(*classes, strict=True)) >= 4
    with pytest.raises(InputError, match="The seed must be a whole number"):
        Exercises.of_class(-1)
