"""Whatever a program passes to a public function, it gets a result or an InputError."""

import contextlib
import inspect
import json
import math
from fractions import Fraction

import numpy as np
import pytest

import bmcm_core
from bmcm_core.question.scenario import SETTINGS, Scenario
from tests.plain import PAPER

FUNCTIONS = [item for name in bmcm_core.__all__ if inspect.isfunction(item := getattr(bmcm_core, name))]
ODD = [None, True, -1, np.float32(0.5), Fraction(1, 2), 10**400, math.nan, "", b"x", [[1]], {}, np.array([1, 2]), 1j]
NEEDS = {"minimum": {"by": "sensitivity"}, "cross_validated": {"tuned": True}}


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_odd_values_give_a_result_or_an_input_error(diabetes, function):
    names = inspect.signature(function).parameters
    usual = {"frame": diabetes, **PAPER, "name": "diabetes", "source": b"a,b\n1,2\n"}
    usual = {name: value for name, value in usual.items() if name in names}
    assert str(function(**usual))
    for name in names:
        for value in ODD:
            with contextlib.suppress(bmcm_core.InputError):
                result = function(**usual | NEEDS.get(name, {}) | {name: value})
                assert str(result)
                if function in (
                    bmcm_core.analyze,
                    bmcm_core.suggest_rule,
                    bmcm_core.assess_rule,
                    bmcm_core.validate_rule,
                ):
                    json.dumps(result.to_dict(), allow_nan=False)


def test_analyze_takes_every_setting_with_its_default():
    parameters = inspect.signature(bmcm_core.analyze).parameters
    assert {name: parameters[name].default for name in SETTINGS} == {name: getattr(Scenario, name) for name in SETTINGS}
