"""A made-up study as a researcher might bring one: a rare outcome, skewed markers, sites and missing values."""

import numpy as np
import pandas as pd


def ward(patients=900, seed=0):
    rng = np.random.default_rng(seed)
    septic = rng.random(patients) < 0.1
    return pd.DataFrame(
        {
            "id": 1000 + np.arange(patients),
            "site": rng.choice(["North", "South", "West"], patients, p=[0.5, 0.3, 0.2]),
            "troponin": np.exp(rng.normal(2 + 1.8 * septic, 1.4)).round(1),
            "lactate": np.exp(rng.normal(0.3 + 0.6 * septic, 0.5)).round(1),
            "albumin": rng.normal(38 - 5 * septic, 4.5).round(),
            "grade": rng.binomial(2, 0.3 + 0.3 * septic),
            "crp": np.where(rng.random(patients) < 0.3, np.nan, np.exp(rng.normal(3 + 0.5 * septic, 1)).round()),
            "height": rng.normal(170, 9, patients).round(),
            "septic": septic.astype(int),
        }
    )
