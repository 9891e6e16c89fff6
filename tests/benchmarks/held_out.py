"""How often the third verdict is green, for rules that hold and rules that do not."""

import numpy as np
import pandas as pd

from tests.simulating import held_out_tones

RUNS = 1000
STUDIES = [(50, 0.3), (100, 0.3), (100, 0.75), (300, 0.05), (300, 0.3), (1000, 0.05), (1000, 0.3), (1000, 0.75)]
GOOD, MODEST, RULE_OUT = (0.8, 0.8), (0.6, 0.8), (0.98, 0.5)
# The true sensitivity and specificity before and after, then the tries and the minimum sensitivity.
WRONG = {
    "Useless, and looked good": (GOOD, (0.5, 0.5)),
    "Useless from the start": ((0.5, 0.5), (0.5, 0.5)),
    "Useless, in any of 10 tries": ((0.5, 0.5), (0.5, 0.5), 10),
    "J fell from 0.6 to 0.3": (GOOD, (0.65, 0.65)),
    "That fall, in any of 10 tries": (GOOD, (0.65, 0.65), 10),
    "J fell from 0.4 to 0.2": (MODEST, (0.5, 0.7)),
    "Sensitivity 85%, for a minimum of 95%": (RULE_OUT, (0.85, 0.5), 1, 0.95),
    "Minimum kept, specificity halved": (RULE_OUT, (0.98, 0.25), 1, 0.95),
}
RIGHT = {
    "J stays 0.8": ((0.9, 0.9), (0.9, 0.9)),
    "J stays 0.6": (GOOD, GOOD),
    "The same, as one of 10 tries": (GOOD, GOOD, 10),
    "J stays 0.4": (MODEST, MODEST),
    "Sensitivity 98%, for a minimum of 95%": (RULE_OUT, RULE_OUT, 1, 0.95),
}


def shares(rules, event):
    rng = np.random.default_rng(0)
    table = {
        f"{patients}, {prevalence:.0%}": {
            title: np.mean([event(held_out_tones(rng, patients, prevalence, *rule)) for _ in range(RUNS)])
            for title, rule in rules.items()
        }
        for patients, prevalence in STUDIES
    }
    return pd.DataFrame(table).to_string(float_format="{:.1%}".format)


def main():
    print("Columns: held-out patients, prevalence")
    print(f"Green, wrongly; aim at most 5%\n{shares(WRONG, lambda tones: 'good' in tones)}")
    print(f"Green, rightly\n{shares(RIGHT, lambda tones: tones[0] == 'good')}")
    print(f"Red, wrongly; aim at most 5%\n{shares(RIGHT, lambda tones: tones[0] == 'bad')}")
