"""Coordinate ascent: what a patient hand reaches at the sliders, one cutoff at a time, while Youden's J rises."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd

from bmcm_core.question.conditions import OPERATORS, Threshold, negate
from bmcm_core.question.scenario import Scenario
from bmcm_core.what_if.sweep import sweep


def coordinate_ascent(frame: pd.DataFrame, scenario: Scenario) -> Scenario:
    """Each slot that is not set by hand doubles the ascents, and ends up set. Both classes must be present."""
    rows = itertools.product(*([hand] if hand else OPERATORS for hand in scenario.operators))
    return max((_ascend(frame, replace(scenario, operators=row)) for row in rows), key=lambda top: top[0])[1]


def _ascend(frame: pd.DataFrame, scenario: Scenario) -> tuple[float, Scenario]:
    places = [place for place in scenario.thresholds if place not in scenario.leaf_places(0)]
    youden, settled = -1.0, 0
    for place in itertools.cycle(places):
        leaf, settled = scenario.thresholds[place], settled + 1
        for way in (leaf, negate(leaf)):
            assert isinstance(way, Threshold)
            turned = scenario.with_leaves({place: way})
            table = sweep(frame, turned, place).table
            # A J of 0 is mostly a rule that flags everyone or no one, from where no other cutoff leads anywhere.
            youdens = np.where(table["youden"] == 0, -1, table["youden"])
            if youdens[best := youdens.argmax()] > youden:
                youden, scenario, settled = youdens[best], turned.with_cutoffs({place: table["cutoff"].iloc[best]}), 1
        if settled == len(places):
            break
    return youden, scenario
