"""One line for every statistical term in the app."""

from functools import cache

from markupsafe import Markup

from dashboard.parts.markup import definitions, tag

GLOSSARY = {
    "2×2 table": "The patients counted by what the rule says and by whether they have the outcome.",
    "95% interval": "The range of true values that fit these patients. It does not allow for tuning.",
    "Accuracy": "The share of all patients for whom the rule is right. It flatters when the outcome is rare.",
    "Already seen": "Some of these patients have been in view beside a rule’s results, so they may flatter it.",
    "Apparent": "Measured on the same patients that the rule was tuned on, and therefore too good.",
    "AUC": "How often a patient with the outcome lies beyond one without: 0.5 for guessing, 1 for a perfect column.",
    "Category": "One combination of yes and no over all the variables.",
    "Chance-adjusted test": "Asks whether AND leads OR by more, or less, than it would with the outcome shuffled.",
    "Correlation": "How alike two tests are among patients with the same outcome: 0 if unrelated, 1 if one repeats.",
    "Coverage": "The share of all pairs of a patient and an operator row that the random draws have reached.",
    "Cross-validated": "Measured on patients that were kept out of the search: a fair estimate for new patients.",
    "Cross-validated by site": "Each site’s patients were answered by a search that saw only the other sites.",
    "Cutoff": "The value that splits a measurement into yes and no.",
    "Enlarged": "The outcome is rare, so its bars in the histograms are drawn this many times as tall.",
    "Exact counting": "Every operator row counts once for every patient, so nothing is left to random draws.",
    "Exchange rate": "The false alarms for each case gained or lost. It is no trade if one side is as good on both.",
    "Expected by chance": "The mean counts with the outcome shuffled. Compare their gap with that of the bars.",
    "External validation": "The whole rule was settled before anyone saw these patients, so all of them test it.",
    "Faithful pair": "A right answer. Each patient counts once for every choice of the other slots’ operators.",
    "Fisher’s p": "The p-value of an exact test of a 2×2 table, which holds even for small counts.",
    "Fixed beforehand": "What was settled before anyone saw these patients. The less, the more luck can reach.",
    "Flip": "The Youden’s J that the rule loses if this operator alone is turned. Its interval flatters the rule.",
    "Highest Youden’s J": "Tries every row of operators, and takes the one that separates the patients best.",
    "Held out": "Measured on the patients who were set aside, with the rule frozen.",
    "Held out, but already seen": "Some of these patients were not new when they were set aside, so they flatter it.",
    "Iterations": "How many operator rows each patient draws at random. A row drawn again counts once.",
    "LR+": "Positive likelihood ratio: by how much a yes from the rule multiplies the odds of the outcome.",
    "LR−": "Negative likelihood ratio: by how much a no from the rule multiplies the odds of the outcome.",
    "Luck line": "The J that the same freedom of choice passes in only 1 of 20 shuffles of the outcome.",
    "Mean of the sites": "The average of the sites’ own Youden’s J. With three or more, it allows for how they differ.",
    "At a new site": "The range that holds the Youden’s J of 95 in 100 sites like these: a prediction interval.",
    "Net benefit": "Cases found, less the false alarms, each weighed by how much you mind one at that threshold.",
    "NPV": "Negative predictive value: of those the rule clears, the share without the outcome.",
    "Null row": "A patient whose variables are all yes or all no, so that no operator changes the answer.",
    "Odds ratio": "The odds of the outcome among the flagged, divided by its odds among the rest.",
    "Operator row": "One choice of AND or OR for every slot. AND binds tighter than OR.",
    "Operators by": "Highest J chooses all operators together. Each test judges one slot, averaged over the others.",
    "Outcome": "What the rule tries to predict, as yes or no.",
    "p": "How often chance alone would give a result at least this far from the expected.",
    "Pooled": "All sites in one table. This also measures how the sites differ, so believe their mean.",
    "PPV": "Positive predictive value: of those the rule flags, the share with the outcome.",
    "Prevalence": "The share with the outcome where the rule will be used. Left empty, it is the study’s own.",
    "Provisional": "A slot has no trend, so the operator that leads stands in. The method itself gives no rule.",
    "Published test": "The paper’s χ² test of whether AND and OR are equally frequent among the faithful pairs.",
    "Regression": "A formula that weighs the measurements themselves, without cutoffs, and gives each patient a risk.",
    "Rough trend": "The outcome differs between the all-yes and the all-no patients, by Fisher’s test.",
    "Seed": "The number that fixes the random draws, so that a result can be repeated.",
    "Sensitivity": "Of those with the outcome, the share that the rule flags.",
    "Set aside": "Hidden from every slider, chart and search, so that they can test the rule afterwards.",
    "Significance level": "α: the p-value below which a result counts as a trend.",
    "Slot": "The place between two neighbouring variables, which holds AND or OR.",
    "Specificity": "Of those without the outcome, the share that the rule clears.",
    "Tests needed": "How many need each test, if they are taken in the rule’s order, and only while they can matter.",
    "Threshold": "The risk at which you would act. At 10%, one case found is worth nine false alarms.",
    "Trend": "The operator that a test favours in a slot, by more than it puts down to chance.",
    "Yates’ χ²": "How far a 2×2 table is from no association, with a correction for small counts.",
    "Youden’s J": "Sensitivity plus specificity minus 1: 0 for guessing, 1 for a perfect rule.",
    "z": "The distance from what chance gives, in standard deviations. Above 0 favours AND, below 0 OR.",
    "χ²": "Chi-square: how far counts are from those expected. The larger, the harder to put down to chance.",
}
_BY_LOWER_CASE = {name.lower(): line for name, line in GLOSSARY.items()}


def with_tip(selector: str, text: str, tip: str) -> Markup:
    """The tip shows on hover and on focus."""
    return tag(selector, text, tabindex=0, data_tip=tip, aria_describedby="bmcm-tip")


@cache
def term(text: str, entry: str | None = None) -> Markup:
    """The text, with its line of the glossary as a tip. ``entry`` names that line if the text does not."""
    return with_tip("span.term", text, _BY_LOWER_CASE[(entry or text).lower()])


def glossary() -> Markup:
    return definitions("glossary", GLOSSARY)
