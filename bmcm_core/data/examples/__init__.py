"""The bundled public data sets. README.md in this folder gives their sources."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bmcm_core.data.codebook.entries import Codebook, Entry
from bmcm_core.data.dataset import Dataset
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.question.scenario import Scenario


class Example(NamedTuple):
    title: str
    credit: str
    labels: dict[str, Entry]
    scenario: Scenario


_DIABETES_LABELS = {
    "age": Entry("Age", "years"),
    "sex": Entry("Sex", meaning="coded 1 and 2; the source does not say which is which"),
    "bmi": Entry("BMI", "kg/m²", "body mass index"),
    "map": Entry("MAP", "mmHg", "mean arterial pressure"),
    "tc": Entry("Total cholesterol", "mg/dL"),
    "ldl": Entry("LDL cholesterol", "mg/dL"),
    "hdl": Entry("HDL cholesterol", "mg/dL"),
    "tch": Entry("Cholesterol ratio", meaning="total cholesterol divided by HDL"),
    "ltg": Entry("Log triglycerides", meaning="probably the logarithm of serum triglycerides"),
    "glu": Entry("Glucose", "mg/dL"),
    "y": Entry("Progression", "score", "disease progression after one year: the paper’s Y"),
}
_NUCLEUS_FEATURES = (
    "radius", "texture", "perimeter", "area", "smoothness",
    "compactness", "concavity", "concave points", "symmetry", "fractal dimension",
)  # fmt: skip
_NUCLEUS_SUMMARIES = {
    "mean {}": "the mean over the cell nuclei in the image",
    "{} error": "the standard error over the cell nuclei in the image",
    "worst {}": "the mean of the three largest values among the cell nuclei in the image",
}
_BREAST_CANCER_LABELS = {"malignant": Entry("Malignant", meaning="the diagnosis")} | {
    form.format(feature).replace(" ", "_"): Entry(form.format(feature).capitalize(), meaning=meaning)
    for form, meaning in _NUCLEUS_SUMMARIES.items()
    for feature in _NUCLEUS_FEATURES
}

EXAMPLES = {
    "diabetes": Example(
        "Diabetes",
        "442 diabetes patients, from Efron, Hastie, Johnstone and Tibshirani, “Least Angle Regression”, "
        "Annals of Statistics, 2004.",
        _DIABETES_LABELS,
        Scenario.parse("y > 210", ["age > 45", "bmi > 25", "map > 90"], iterations=100, fixed="cutoffs"),
    ),
    "breast_cancer": Example(
        "Breast cancer",
        "569 fine-needle samples of breast masses: Breast Cancer Wisconsin (Diagnostic), by Wolberg, Street "
        "and Mangasarian, 1995, UCI Machine Learning Repository, CC BY 4.0.",
        _BREAST_CANCER_LABELS,
        Scenario.parse("malignant", ["mean_radius > 13", "mean_texture > 17", "mean_concavity > 0.07"], iterations=100),
    ),
}


def find_example(name: object) -> Example:
    if not isinstance(name, str) or name not in EXAMPLES:
        raise InputError(f"There is no example {quoted(name)}. The examples are {listed(EXAMPLES)}.")
    return EXAMPLES[name]


def load_example(name: str) -> pd.DataFrame:
    """Load a study that comes with BMCM.

    Parameters
    ----------
    name : {"diabetes", "breast_cancer"}
        The 442 diabetes patients of Efron, Hastie, Johnstone and Tibshirani, which the paper uses; or the 569 breast
        masses of Wolberg, Street and Mangasarian.

    Returns
    -------
    DataFrame
        A row for each patient.

    Examples
    --------
    >>> from bmcm_core import load_example
    >>> load_example("diabetes").shape
    (442, 11)
    """
    find_example(name)
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv"))


@cache
def example_dataset(name: str) -> Dataset:
    example = find_example(name)
    codebook = Codebook(example.labels)
    return Dataset(codebook.naming(load_example(name)), example.title, example.credit, codebook)
