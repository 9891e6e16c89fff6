"""The blocks that a report is made of, and the sources that it can cite.

The HTML page and the Word file both render these blocks, so they cannot disagree.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from bmcm_core.evidence.verdicts import Verdict
from bmcm_core.reporting.grids import Cell, Grid

PictureName = Literal["flow", "operators", "decision-curve", "sites", "subgroups"]


class Heading(NamedTuple):
    text: str
    level: int = 2


class Point(NamedTuple):
    """An item of a list, or a paragraph that begins with some words in bold."""

    text: str
    lead: str = ""


class Answer(NamedTuple):
    question: str
    verdict: Verdict


class Blank(Cell):
    """A prompt for what only the author can write. The Word file highlights it, and the HTML page leaves it out."""


class Listing(NamedTuple):
    """A table with its label, such as “Table 2”. The label is empty if the text does not refer to the table."""

    label: str
    grid: Grid


class Picture(NamedTuple):
    """The HTML page shows the dashboard's own card of this name, and the Word file a drawing."""

    name: PictureName
    label: str
    caption: str


Block = str | Heading | Point | Answer | Blank | Listing | Picture


@dataclass
class Numbering:
    """Tables, figures and references are numbered in the order in which the text first mentions them."""

    tables: dict[str, str] = field(default_factory=dict)
    figures: dict[str, str] = field(default_factory=dict)
    references: dict[str, int] = field(default_factory=dict)

    def table(self, name: str) -> str:
        return self.tables.setdefault(name, f"Table\N{NO-BREAK SPACE}{len(self.tables) + 1}")

    def figure(self, name: PictureName) -> str:
        return self.figures.setdefault(name, f"Figure\N{NO-BREAK SPACE}{len(self.figures) + 1}")

    def source(self, *names: str) -> str:
        """The citation of these keys of ``_SOURCES``, such as ``[3, 4]``."""
        numbers = sorted(self.references.setdefault(name, len(self.references) + 1) for name in names)
        return f"[{', '.join(map(str, numbers))}]"

    def reference_list(self) -> list[Block]:
        entries = [f"[{number}] {_SOURCES[name]}" for name, number in self.references.items()]
        return [Heading("References", 1), *entries]


def paragraph(*sentences: object) -> str:
    """Joins the strings and skips everything else, so ``condition and "text"`` is an optional sentence."""
    return " ".join(each for each in sentences if isinstance(each, str) and each)


_SOURCES = {
    "bmcm": "Usuzaki T, Shimoyama M, Chiba S, Mori N, Mugikura S. A method obtaining trends of boolean operators and "
    "constructing 2 by 2 contingency table in multivariate case: Boolean Monte Carlo method.",
    "wilson": "Wilson EB. Probable inference, the law of succession, and statistical inference. J Am Stat Assoc. "
    "1927;22:209-12.",
    "exact": "Clopper CJ, Pearson ES. The use of confidence or fiducial limits illustrated in the case of the "
    "binomial. Biometrika. 1934;26:404-13.",
    "ratios": "Simel DL, Samsa GP, Matchar DB. Likelihood ratios with confidence: sample size estimation for "
    "diagnostic test studies. J Clin Epidemiol. 1991;44:763-70.",
    "koopman": "Koopman PAR. Confidence intervals for the ratio of two binomial proportions. Biometrics. "
    "1984;40:513-7.",
    "youden": "Youden WJ. Index for rating diagnostic tests. Cancer. 1950;3:32-5.",
    "newcombe": "Newcombe RG. Interval estimation for the difference between independent proportions: comparison of "
    "eleven methods. Stat Med. 1998;17:873-90.",
    "paired": "Newcombe RG. Improved confidence intervals for the difference between binomial proportions based on "
    "paired data. Stat Med. 1998;17:2635-50.",
    "max-statistic": "Nichols TE, Holmes AP. Nonparametric permutation tests for functional neuroimaging: a primer "
    "with examples. Hum Brain Mapp. 2002;15:1-25.",
    "rao-scott": "Rao JNK, Scott AJ. A simple method for the analysis of clustered binary data. Biometrics. "
    "1992;48:577-85.",
    "korn-graubard": "Korn EL, Graubard BI. Confidence intervals for proportions with small expected number of "
    "positive counts estimated from survey data. Surv Methodol. 1998;24:193-201.",
    "mantel-haenszel": "Greenland S, Robins JM. Estimation of a common effect parameter from sparse follow-up data. "
    "Biometrics. 1985;41:55-68.",
    "kaplan-meier": "Kaplan EL, Meier P. Nonparametric estimation from incomplete observations. J Am Stat Assoc. "
    "1958;53:457-81.",
    "heagerty": "Heagerty PJ, Lumley T, Pepe MS. Time-dependent ROC curves for censored survival data and a diagnostic "
    "marker. Biometrics. 2000;56:337-44.",
    "random-effects": "Higgins JPT, Thompson SG, Spiegelhalter DJ. A re-evaluation of random-effects meta-analysis. "
    "J R Stat Soc A. 2009;172:137-59.",
    "nadeau-bengio": "Nadeau C, Bengio Y. Inference for the generalization error. Mach Learn. 2003;52:239-81.",
    "follow-up": "Schemper M, Smith TL. A note on quantifying follow-up in studies of failure time. Control Clin "
    "Trials. 1996;17:343-6.",
    "predictive": "Mercaldo ND, Lau KF, Zhou XH. Confidence intervals for predictive values with an emphasis to "
    "case-control studies. Stat Med. 2007;26:2170-83.",
    "begg-greenes": "Begg CB, Greenes RA. Assessment of diagnostic tests when disease verification is subject to "
    "selection bias. Biometrics. 1983;39:207-15.",
    "decision-curve": "Vickers AJ, Elkin EB. Decision curve analysis: a novel method for evaluating prediction "
    "models. Med Decis Making. 2006;26:565-74.",
    "numpy": "Harris CR, Millman KJ, van der Walt SJ, et al. Array programming with NumPy. Nature. 2020;585:357-62.",
    "scipy": "Virtanen P, Gommers R, Oliphant TE, et al. SciPy 1.0: fundamental algorithms for scientific computing "
    "in Python. Nat Methods. 2020;17:261-72.",
    "stard": "Bossuyt PM, Reitsma JB, Bruns DE, et al. STARD 2015: an updated list of essential items for reporting "
    "diagnostic accuracy studies. BMJ. 2015;351:h5527.",
    "tripod": "Collins GS, Moons KGM, Dhiman P, et al. TRIPOD+AI statement: updated guidance for reporting clinical "
    "prediction models that use regression or machine learning methods. BMJ. 2024;385:e078378.",
}
