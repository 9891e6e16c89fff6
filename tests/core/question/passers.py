import pandas as pd

from bmcm_core.question.evaluation import evaluate, resolve
from bmcm_core.question.parsing import parse_condition


def resolved(text, frame):
    return resolve(parse_condition(text), frame)


def marks(condition, frame):
    passed, missing = evaluate(condition, frame)
    return "".join("?" if missing is not None and missing[row] else str(int(passed[row])) for row in range(len(frame)))


def who_passes(text, frame):
    """A sign a row: 1, 0 or ?. The resolved condition's own text must say the same."""
    frame = frame if isinstance(frame, pd.DataFrame) else pd.DataFrame({"x": frame})
    condition = resolved(text, frame)
    assert resolved(str(condition), frame) == condition
    assert marks(parse_condition(str(condition)), frame) == marks(condition, frame)
    return marks(condition, frame)
