"""The search as a scikit-learn classifier. Nothing else in BMCM needs scikit-learn."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags, check_consistent_length, check_random_state, column_or_1d
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import assert_all_finite, check_is_fitted, validate_data

from bmcm_core.errors import InputError
from bmcm_core.library.functions import suggest_rule


class RuleClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A short rule of cutoffs joined by AND and OR, found by the beam search of `suggest_rule`.

    It searches every column of ``X``, as scikit-learn's estimators do, so leave out any that is known only after the
    outcome. In the search, a missing value counts as not met. A DataFrame may also hold categories and text.

    Parameters
    ----------
    max_conditions : int, default=3
        The most conditions in the rule, from 1 to 8.
    by : {"youden", "accuracy", "specificity", "sensitivity"}, default="youden"
        What the rule should maximise. The last two need `minimum`.
    minimum : float, optional
        The least sensitivity when `by` is "specificity", and the reverse.
    flag_undecided : bool, default=False
        Whether to predict the outcome for a patient who lacks a value that would decide. "Yes OR missing" is yes, and
        "no AND missing" is no, whatever this says.
    random_state : int, RandomState or None, default=0
        The seed of the search's own cross-validation. None draws one from NumPy's global generator.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The two labels, sorted. The second is the outcome that the rule flags.
    rule_ : Rule
        The rule, with its 2×2 table in the training patients. The columns of an array are named x0, x1 and so on.
    ladder_ : DataFrame
        The best rule of each length, with its cross-validated figures.
    n_features_in_ : int
        The number of columns in ``X``.
    feature_names_in_ : ndarray of str
        Their names, if ``X`` had names.

    Examples
    --------
    >>> from bmcm_core import RuleClassifier, load_example
    >>> frame = load_example("diabetes")
    >>> model = RuleClassifier(max_conditions=2).fit(frame[["bmi", "ltg"]], frame.y > 210)
    >>> print(model.rule_)
    ltg > 4.6 AND bmi > 25.5
    """

    def __init__(
        self,
        max_conditions: int = 3,
        *,
        by: str = "youden",
        minimum: float | None = None,
        flag_undecided: bool = False,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.max_conditions, self.by, self.minimum = max_conditions, by, minimum
        self.flag_undecided, self.random_state = flag_undecided, random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Search for the rule.

        Parameters
        ----------
        X : array-like of shape (patients, columns)
            The measurements and findings.
        y : array-like of shape (patients,)
            The outcome, with two labels.

        Returns
        -------
        RuleClassifier
            This estimator.
        """
        frame, labels = self._frame(X, reset=True), column_or_1d(y, warn=True)
        assert_all_finite(labels, input_name="y")
        check_consistent_length(frame, labels)
        if (kind := type_of_target(labels, input_name="y", raise_unknown=True)) != "binary":
            raise InputError(f"Only binary classification is supported. The outcome is {kind}.")
        self.classes_, is_case = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise InputError("The outcome has only one class, and a rule needs patients of two.")
        outcome = "y" * (1 + max(map(len, frame.columns)))  # Longer than any column's name, so it replaces none.
        aim: dict[str, Any] = {"by": self.by, "minimum": self.minimum, "max_conditions": self.max_conditions}
        patients = frame.assign(**{outcome: is_case})
        seed = self.random_state
        if seed is None or isinstance(seed, np.random.RandomState):
            seed = int(check_random_state(seed).randint(2**31))
        found = suggest_rule(patients, outcome, columns=list(frame.columns), seed=seed, **aim)
        self.rule_, self.ladder_, self._columns = found.rule, found.ladder, frame.columns
        return self

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Apply the rule.

        Parameters
        ----------
        X : array-like of shape (patients, columns)
            The same columns as in `fit`.

        Returns
        -------
        ndarray of shape (patients,)
            One of ``classes_`` for each patient.
        """
        check_is_fitted(self)
        flags = self.rule_.predict(self._frame(X, reset=False).set_axis(self._columns, axis=1), complete_only=False)
        return np.asarray(self.classes_[flags.fillna(self.flag_undecided).to_numpy(int)])

    def _frame(self, X: ArrayLike, reset: bool) -> pd.DataFrame:
        is_frame = isinstance(X, pd.DataFrame)
        frame = pd.DataFrame(
            validate_data(self, X, reset=reset, skip_check_array=is_frame, ensure_all_finite="allow-nan")
        )
        has_names = all(isinstance(name, str) for name in frame.columns)
        return frame if has_names else frame.set_axis([f"x{place}" for place in range(frame.shape[1])], axis=1)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class, tags.input_tags.allow_nan = False, True
        return tags
