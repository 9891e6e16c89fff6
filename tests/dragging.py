"""A tireless user, in plain NumPy, who moves every control for as long as Youden's J rises."""

import itertools

import numpy as np

from bmcm_core.question.conditions import Group, Threshold
from bmcm_core.question.rules import Rule


def flagged(passes, shape):
    """A shape is how many must pass, or else each variable's AND-run."""
    if isinstance(shape, int):
        return passes.sum(axis=0) >= shape
    return np.any([passes[shape == run].all(axis=0) for run in set(shape.tolist())], axis=0)


def best_cutoff(values, order, weights):
    """Over every distinct value, in both directions: whether higher values pass, and the cutoff."""
    ordered = values[order]
    below = weights[order].cumsum()
    leads = np.where(np.diff(ordered, append=np.inf) > 0, below - below[-1] / 2, 0)
    best = np.abs(leads).argmax()
    return leads[best] < 0, ordered[best]


def ascended(columns, weights, shape, settings):
    """Drags each cutoff, and moves each variable to the run where it does best, until nothing helps."""
    passes = np.array([(values > cutoff) == above for values, (above, cutoff) in zip(columns, settings, strict=True)])
    orders, best = columns.argsort(axis=1), -1
    while (youden := weights @ flagged(passes, shape)) > best + 1e-9:
        best = youden
        for place, values in enumerate(columns):
            shapes = [shape]
            if not isinstance(shape, int):
                free = min({*range(len(shape) + 1)} - {*shape.tolist()})
                shapes = [np.where(np.arange(len(shape)) == place, run, shape) for run in {*shape.tolist(), free}]
            tried = []
            for each in shapes:
                passes[place] = False
                without = flagged(passes, each)
                passes[place] = True
                at_stake = weights * (flagged(passes, each) ^ without)
                above, cutoff = best_cutoff(values, orders[place], at_stake)
                tried.append((weights @ without + at_stake @ ((values > cutoff) == above), each, (above, cutoff)))
            _, shape, settings[place] = max(tried, key=lambda found: found[0])
            passes[place] = (values > settings[place][1]) == settings[place][0]
    return youden, shape, settings


def dragged(frame, names, case):
    """The best rule from several starts: all AND, all OR, pairs, threes, and each count near a half."""
    columns, places = frame[names].to_numpy(float).T, np.arange(len(names))
    weights = np.where(case, 1 / case.sum(), -1 / (~case).sum())
    alone = [best_cutoff(values, values.argsort(), weights) for values in columns]
    middle = [(above, np.median(values)) for (above, _), values in zip(alone, columns, strict=True)]
    shapes = [places // length for length in {1, 2, 3, len(names)} if length <= len(names)]
    shapes += [needed for needed in range(2, len(names)) if abs(needed - (len(names) + 1) / 2) <= 1]
    found = (ascended(columns, weights, shape, [*start]) for shape, start in itertools.product(shapes, (alone, middle)))
    _, shape, settings = max(found, key=lambda each: each[0])
    tests = [
        Threshold(name, ">" if above else "<=", cutoff) for name, (above, cutoff) in zip(names, settings, strict=True)
    ]
    if isinstance(shape, int):
        return Rule((Group(shape, tuple(tests)),), ())
    return Rule.from_runs([list(itertools.compress(tests, shape == run)) for run in set(shape.tolist())])
