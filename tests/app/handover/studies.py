"""Studies to report on, made as the command line makes them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from bmcm_core.data.codebook.entries import Codebook
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.question.options import Option
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import selected
from bmcm_core.saved.work import OwnFile, Work
from bmcm_core.search.ladder import Request
from bmcm_core.search.suggestions import find_rules
from dashboard.handover.study import Extras, Study
from tests.ward import ward

WARD = ward(400)
RULE = ["troponin > 20", "lactate > 2"]
LATER = WARD.assign(futime=np.where(WARD.septic, 3, 40) + np.arange(400) % 30)
VISITS = pd.concat([WARD[:200], WARD[:200].assign(troponin=WARD.troponin[:200] + 1)]).rename(columns={"id": "who"})


def dataset(frame, codebook=None, **options):
    data = frame.to_csv(index=False).encode()
    return Dataset.from_file("ward.csv", data, ReadOptions(**options), Codebook.parse(codebook or {}))


def study(
    frame=WARD,
    outcome="septic",
    variables=RULE,
    *,
    codebook=None,
    reading=None,
    second=None,
    by=None,
    options=(),
    **more,
):
    data = dataset(frame, codebook, **reading or {})
    return of(data, Scenario.parse(outcome, variables, **more), second, by, options)


def of(data, scenario, second=None, by=None, options=()):
    """``options`` are typed, by their names."""
    scenario = scenario.resolved(data.frame)
    kept = tuple(Option.read(name, rule, scenario, data.frame) for name, rule in dict(options).items())
    work = Work(OwnFile(data.reading.options), scenario, kept, data.codebook)
    return Study.of(data, work, Extras(None if second is None else dataset(second), by))


@cache
def offers(request=(), **settings):
    data = dataset(LATER, {"height": {"known_later": True}})
    asked = Scenario.parse("septic", [], if_missing="not_met", **settings).resolved(data.frame)
    return data, find_rules(
        selected(data.frame, asked.selection), asked, Request(*request, codebook=data.whole_codebook)
    )


@cache
def found(request=(), afterwards=(), **settings):
    """The default rule of a search, with some settings changed ``afterwards``."""
    data, offered = offers(request, **settings)
    return of(data, replace(offered.default.live, **dict(afterwards)))
