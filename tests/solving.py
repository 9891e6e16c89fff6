"""A student who solves each exercise by brute force, from its printed words and its table alone."""

import html
import itertools
import re
from fractions import Fraction

from tests import plain


def _cells(patients):
    """From (weight, flagged, has the outcome)."""
    places = itertools.product((True, False), repeat=2)
    return [sum(weight for weight, *own in patients if tuple(own) == place) for place in places]


def _patients(cases, controls, tests, join):
    """``tests`` are sensitivities and specificities in percent."""
    for has_outcome, answers in itertools.product((True, False), itertools.product((True, False), repeat=len(tests))):
        weight = Fraction(cases if has_outcome else controls)
        for (sensitivity, specificity), answer in zip(tests, answers, strict=True):
            right = Fraction(sensitivity if has_outcome else specificity, 100)
            weight *= right if answer == has_outcome else 1 - right
        yield weight, join(answers), has_outcome


def solve(page):
    """The four cells, or the one number. ``page`` is the exercise's HTML."""
    title, task = (html.unescape(each) for each in re.search(r'<h1>(.*?)</h1>.*?"lead">(.*?)</p>', page).groups())
    given = [int(each.replace(",", "")) for each in re.findall(r"(?<![\d.×])\d+(?:,\d{3})*(?![\d×]|\.\d)", task)]
    listing = re.search(r'<table class="given">.*?<tbody>(.*?)</tbody>', page)
    rows = [re.findall("<td>(.*?)</td>", line) for line in listing[1].split("</tr>")[:-1]] if listing else []
    rows = [[int(cell) if cell.isdigit() else cell == "yes" for cell in line] for line in rows]
    match title, given:
        case "Count a table", [cutoff]:
            return _cells([(1, value > cutoff, ill) for value, ill in rows])
        case "Set a cutoff", [wanted, _]:
            return max(cutoff for cutoff in range(99) if sum(ill and value > cutoff for value, ill in rows) >= wanted)
        case "Two tests in series" | "Two tests in parallel", [total, cases, *rates]:
            join = all if "A AND B" in task else any
            return _cells([*_patients(cases, total - cases, [rates[:2], rates[2:]], join)])
        case "Screening", [*rates, total, prevalence]:
            cases = Fraction(total * prevalence, 100)
            return _cells([*_patients(cases, total - cases, [rates], all)])
        case "When is a yes mostly wrong?", [sensitivity, specificity]:
            return max(each for each in range(100) if (100 - specificity) * (100 - each) > sensitivity * each)
        case "Mix AND with OR", []:
            return _cells([(1, bool(plain.expression(bits, ["and", "or"])), ill) for *bits, ill in rows])
        case "Test the counts", [pairs]:
            return min(each for each in range(pairs // 2, pairs) if (2 * each - pairs) ** 2 / pairs > 3.84)
        case "A trend without a cause", [total, cases]:
            return sum(all((True, False)) == (patient < cases) for patient in range(total))
        case "A tuned rule in new patients", [flagged, total, cases]:
            return _cells([*_patients(cases, total - cases, [(flagged, 100 - flagged)], all)])
    raise AssertionError((title, given))
