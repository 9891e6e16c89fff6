"""A manuscript's Methods, written from what was done, so that a statistician could repeat it."""

from collections.abc import Iterator
from dataclasses import astuple
from importlib.metadata import version

from bmcm_core import __version__
from bmcm_core.data.codebook.entries import READ_AS
from bmcm_core.data.profiles import profile_column
from bmcm_core.data.reader.raw import KEEP
from bmcm_core.errors import listed
from bmcm_core.evidence.assessment import variables_were_picked
from bmcm_core.evidence.claims import fixed_of, limit_of
from bmcm_core.evidence.verdicts import IN_FOLDS
from bmcm_core.formatting import counted, decimal, percent, plain
from bmcm_core.method.operator_rows import needs_coordinate_ascent
from bmcm_core.method.sampling import CORRECTED
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import Flag, columns_of, first_of
from bmcm_core.question.scenario import FIXED, INTERVAL_NAMES, Fixed
from bmcm_core.question.selection import SECOND_FILE, eligible
from bmcm_core.question.settings import SearchRecord
from bmcm_core.reporting.cautions import slots_named
from bmcm_core.screening.columns import OUTCOME as IS_THE_OUTCOME
from bmcm_core.screening.leakage import NOT_CHOSEN, SUSPECT
from bmcm_core.search.cross_validation import CrossValidated
from bmcm_core.search.ladder import search_text
from bmcm_core.search.suggestions import can_repeat
from dashboard.handover.document import Blank, Block, Heading, Numbering, paragraph
from dashboard.handover.study import Study

PARTICIPANTS, OUTCOME, PREDICTORS, MISSING = "Data and participants", "Outcome", "Predictors", "Missing values"
DERIVATION, VALIDATION, STATISTICS, SOFTWARE = "Origin of the rule", "Validation", "Statistical analysis", "Software"
# Longer lists are cut short. The settings at the report's end have them in full.
_MOST_LISTED = 60
# What the permutation test compares the rule with, by what was fixed beforehand.
_PERMUTED_RIVAL: dict[Fixed, str] = {
    "nothing": "the best rule of as many conditions, from any usable column,",
    "variables": "the best rule on the same columns, with any cutoffs,",
    "cutoffs": "the best rule of any order, operators and subset of the variables",
    "rule": "the same rule",
}


def methods(study: Study, cite: Numbering) -> Iterator[Block]:
    yield Heading(PARTICIPANTS)
    yield paragraph(*_participants(study))
    yield Blank("The design, the setting and the dates; how patients were found and recruited; ethics and consent.")
    if study.scenario.prevalence:
        yield Blank("Whether cases and controls were sampled apart, and the source of the prevalence that is assumed.")
    yield Heading(OUTCOME)
    yield paragraph(*_outcome(study))
    yield Blank("How, when and by whom the outcome was established, and whether they knew the predictors.")
    if (within := study.scenario.timed) and not study.names.time_unit(within):
        yield Blank(f"The unit of {study.names.column(within.time)}, which the codebook does not give.")
    yield Heading(PREDICTORS)
    yield paragraph(*_candidates(study))
    if prepared := paragraph(*_preparation(study)):
        yield prepared
    used = listed(map(study.names.column, columns_of(*study.scenario.variables)), _MOST_LISTED)
    yield Blank(
        "How, when and by whom the predictors were measured, and whether they knew the outcome. Confirm that the "
        f"decision is made only after these are known, which BMCM cannot check: {used}."
    )
    yield Heading(MISSING)
    yield paragraph(*_missing(study))
    yield Heading(DERIVATION)
    yield paragraph(*_origin(study))
    if study.is_prespecified:
        yield Blank("Where the rule was published, or when and how it was fixed.")
    if study.shows_the_steps:
        yield paragraph(*_steps(study, cite))
    yield Heading(VALIDATION)
    if found := study.assessment.cross_validated:
        yield paragraph(*_cross_validation(study, found, cite))
    if held_out := paragraph(*_held_out(study)):
        yield held_out
    yield Heading(STATISTICS)
    for topic in (_intervals, _design, _options, _comparisons):
        if text := paragraph(*topic(study, cite)):
            yield text
    yield Blank("How the size of the study was decided.")
    yield Heading(SOFTWARE)
    libraries = f"NumPy {version('numpy')} {cite.source('numpy')} and SciPy {version('scipy')} {cite.source('scipy')}"
    yield f"The analysis used BMCM {__version__}, with {libraries}. The random seed was {study.scenario.seed}."


def _participants(study: Study) -> Iterator[str]:
    scenario, flow, reading = study.scenario, study.flow, study.dataset.reading
    yield f"The data, “{study.dataset.title}”, held {counted(flow.in_file, study.unit)}."
    yield study.dataset.credit
    if scenario.count:
        yield f"They came as a table of counts, in which {study.names.column(scenario.count)} gave each row’s patients."
    if reading:
        options = reading.options
        layout = {"sheet": options.sheet, "header row": options.header_row, "separator": options.separator}
        layout |= {"decimal mark": options.decimal, "encoding": options.encoding}
        if chosen := [f"{name} “{value}”" for name, value in layout.items() if value is not None]:
            yield f"The file was read with {listed(chosen)}."
        if options.keep:
            yield f"Of the rows with the same {reading.patient}, the {KEEP[options.keep]} was kept."
    yield from (remark.text for remark in study.findings.remarks if remark.column is None and remark.option is None)
    if scenario.where:
        yield f"The {flow.eligible:,} in whom {study.names.clause(scenario.where)} were eligible."
        if lacking := flow.lacking[0]:
            yield f"Of the other {flow.in_file - flow.eligible:,}, {lacking:,} lacked the value that decides this."
    if (within := scenario.timed) and within.until:
        starts = find_column(eligible(study.dataset.frame, scenario.where), within.time)
        yield f"Their dates of entry ran from {profile_column(starts).extent_text}."


def _outcome(study: Study) -> Iterator[str]:
    names = study.names
    outcome = study.scenario.outcome
    yield f"The outcome was “{names(outcome) if isinstance(outcome, Flag) else names.clause(outcome)}”."
    if (within := study.scenario.timed) is None:
        return
    if names.holds_dates(within.event.column):
        dates = listed(map(names.column, first_of(within.event.column)), _MOST_LISTED)
        yield f"The event’s date was the earliest in {dates}; a patient with no such date had no event."
    if within.until:
        end = names.column(within.until)
        if names.holds_dates(within.event.column):
            end = f"the event, or else to {end}"
        yield f"Follow-up ran from {names.column(within.time)} to {end}."
    else:
        yield f"The time to the event, or else to the last contact, was {names.with_unit(within.time)}."
    yield (
        f"A patient had the event if it happened within {study.duration(within.horizon)}, and did not if followed "
        "that long without it. Patients who were censored earlier are not in the 2×2 tables, but count in the rates. "
        "That assumes that, among those with the same answer, censoring was unrelated to risk. Competing events "
        "counted as censoring."
    )


def _candidates(study: Study) -> Iterator[str]:
    names, record = study.names, study.scenario.search or SearchRecord()
    if not (record.columns and record.candidates):
        used = [names.with_unit(column) for column in columns_of(*study.scenario.variables)]
        yield f"The rule used {listed(used, _MOST_LISTED)}."
        if record.candidates:
            yield f"Its search started from {listed(record.candidates, _MOST_LISTED)}."
        return
    columns, unsearched = study.dataset.frame.columns, study.description.unsearched
    searched = [column for column in columns if column in record.candidates]
    candidates = listed(map(names.with_unit, searched), _MOST_LISTED)
    yield f"The search chose from {counted(len(searched), 'column')}: {candidates}."
    by_reason: dict[str, list[str]] = {}
    for column in columns:
        if column not in searched and (reason := unsearched.get(column, NOT_CHOSEN)) != IS_THE_OUTCOME:
            by_reason.setdefault(reason, []).append(names.column(column))
    for reason, named in by_reason.items():
        yield f"It left out {listed(named, _MOST_LISTED)}, {'which' if len(named) == 1 else 'each of which'} {reason}."
    for column in searched:
        if unsearched.get(column) in SUSPECT:
            yield f"The analyst kept {names.column(column)} in, although it {unsearched[column]}."


def _relevant_columns(study: Study) -> list[str]:
    """The columns of the rule and its search, and all that the codebook describes, since a formula may use those."""
    record, dataset = study.scenario.search or SearchRecord(), study.dataset
    wanted = {*study.scenario.columns, *record.candidates, *dataset.codebook.entries}
    return [column for column in dataset.frame.columns if column in wanted]


def _preparation(study: Study) -> Iterator[str]:
    for column in _relevant_columns(study):
        entry, done = study.dataset.entry(column), []
        if entry.formula:
            done.append(f"calculated as {entry.formula}")
        if entry.read_as and entry.read_as != "date":
            kind = READ_AS[entry.read_as]
            done.append(f"read as {kind[0].lower()}{kind[1:]}")
        labels = entry.labels or {}
        merges_values = len(set(labels.values())) < len(labels)
        if labels and (column in study.scenario.columns or merges_values):
            done.append(f"coded {', '.join(f'{value} = {label}' for value, label in labels.items())}")
        if entry.order:
            done.append(f"ordered {' < '.join(entry.order)}")
        if done:
            yield f"The column {_both_names(study, column)} was {'; and '.join(done)}."


def _both_names(study: Study, column: str) -> str:
    return column if (name := study.names.column(column)) == column else f"{column} ({name})"


def _missing(study: Study) -> Iterator[str]:
    findings, reading = study.findings, study.dataset.reading
    if reading and (codes := [*reading.options.missing, *reading.options.missing_in]):
        yield f"These codes counted as missing: {listed(codes, _MOST_LISTED)}."
    if reading and reading.options.unreadable_as_missing:
        yield "Cells that could not be read as numbers counted as missing."
    for column in _relevant_columns(study):
        entry = study.dataset.entry(column)
        if entry.missing:
            yield f"In {study.names.column(column)}, {listed(entry.missing, _MOST_LISTED)} counted as missing."
        if entry.blank_means_no:
            yield f"In {study.names.column(column)}, a blank counted as no."
    sides = [*filter(None, (study.flow.first, study.flow.tested))]
    if not any(side.patients > side.everyone.complete.total for side in sides):
        yield "Neither the outcome nor any value that the rule used was missing in those analysed."
        return
    needed, policy = "complete data", "Nothing was imputed for the rule."
    if study.scenario.if_missing == "not_met":
        needed, policy = "a known outcome", "A condition whose value was missing counted as not met."
    yield (
        f"{policy} The rule’s own 2×2 table counts the {counted(findings.used, study.unit)} with {needed}, and leaves "
        f"out {findings.missing:,}."
    )
    if tested := study.flow.tested:
        left_out = tested.patients - tested.table.total
        yield f"The held-out table counts the {tested.table.total:,} with {needed}, and leaves out {left_out:,}."
    if any(side.everyone.complete.total < side.everyone.worst.total for side in sides):
        yield (
            "A sensitivity analysis set leaving such patients out against counting the condition as not met, and gave "
            "the worst case, in which every answer that a missing value could change was wrong."
        )


def _origin(study: Study) -> Iterator[str]:
    scenario, record = study.scenario, study.scenario.search or SearchRecord()
    if found := study.assessment.cross_validated:
        yield search_text(record)
        searched, known = sum(found.cohort.sizes), study.findings.used
        if searched < known:
            which = "drawn at random by outcome, to bound its time"
            if scenario.if_missing == "leave_out":
                which = "those with a value in every searched column, or a random sample of them in a very large study"
            yield f"It saw {searched:,} of the {known:,} {study.unit}s: {which}."
        if record.rung is not None:
            yield "The analyst then took another rule of this ladder, after seeing the cross-validated figures."
        if record.site:
            yield "Patients were weighted so that the search could gain nothing by detecting the site."
    elif record.folds or record.is_edited:
        among = counted(record.columns, "column") if record.columns else "given variables"
        yield f"The rule began as the result of a search over {among} in these patients, for the highest {record.aim}."
        if record.is_edited:
            yield "The rule or its patients were changed afterwards, so the search’s cross-validation does not apply."
        else:
            yield "That search could not be repeated from its record, so its cross-validation is not used as evidence."
    elif scenario.tuned:
        aim = f", aiming at the highest {record.aim}" if scenario.search else ""
        yield f"The cutoffs or the rule were selected for their performance in these patients{aim}."
    elif not study.is_prespecified:
        yield f"The analyst chose the variables and their cutoffs. {limit_of(scenario).reason}".strip()
    if scenario.cross_validated is not None and not found:
        yield f"A cross-validated Youden’s J of {decimal(scenario.cross_validated)} was recorded with the rule."
    if (fixed := fixed_of(scenario)) == "nothing":
        yield "Nothing is claimed to have been fixed before these patients were seen."
    else:
        yield f"By the analyst’s account, {FIXED[fixed]} had been fixed before these patients were seen."


def _steps(study: Study, cite: Numbering) -> Iterator[str]:
    findings, scenario = study.findings, study.scenario
    variables = [f"“{study.names(variable)}”" for variable in scenario.variables]
    verb = "examined" if all(scenario.operators) else "chosen"
    yield (
        f"The operators were {verb} by the Boolean Monte Carlo method {cite.source('bmcm')}, with the variables "
        f"{listed(variables, len(variables))}, in that order."
    )
    if findings.null_rows.table.flagged and findings.null_rows.table.cleared:
        yield "Patients with all of the variables were compared with those who had none, by Fisher’s exact test."
    pairing = "every combination of AND and OR"
    if scenario.iterations is not None:
        pairing = (
            f"{scenario.iterations:,} random combinations of AND and OR (repeats counted once; "
            f"{percent(findings.coverage)} of all pairs reached)"
        )
    yield (
        f"Each patient with only some of the variables was paired with {pairing}. Among the pairs that reproduced the "
        "outcome, the frequencies of AND and OR in each place between two variables (a slot) were tested against "
        "equality by a χ² test, as published. "
        "Because that test favours one operator whenever the outcome is unbalanced, each difference was also "
        "standardised by the exact mean and variance that it would have if the outcome were unrelated to the "
        "variables (the chance-adjusted test). The significance level was "
        f"{plain(scenario.alpha)}, without correction for multiple tests."
    )
    if all(scenario.operators):
        if can_repeat(scenario):
            yield "These tests did not pick the operators, which came with the cutoffs."
        elif study.claim.is_tested:
            yield "The operators were settled in these patients, and were held fixed for the test."
        else:
            yield "The operators were held fixed, whatever these tests showed."
        return
    if scenario.decide != "best":
        yield f"The {'chance-adjusted' if scenario.decide == 'adjusted' else 'published'} test picked the operators."
    elif needs_coordinate_ascent(scenario.operators):
        yield "The operators were chosen together, by turning one at a time for as long as Youden’s J rose."
    else:
        yield "The operators were chosen together, as the combination with the highest Youden’s J."
    if by_hand := [place for place, operator in enumerate(scenario.operators) if operator]:
        yield f"In {slots_named(by_hand)} the operator was held fixed."
    if undecided := findings.undecided:
        yield f"With no trend in {slots_named(undecided)}, the method gave no rule, and the leading operator was taken."


def _cross_validation(study: Study, found: CrossValidated, cite: Numbering) -> Iterator[str]:
    record = study.scenario.search or SearchRecord()
    if found.folds.are_sites:
        yield f"In an internal–external cross-validation, whole sites were left out in {found.folds.size} folds."
    else:
        yield f"The search was cross-validated in {found.folds}, stratified by outcome (seed {record.seed})."
    choices = "cutoffs, operators and length" if not record.columns else "columns, cutoffs, operators and length"
    yield (
        f"Each fold repeated the whole search, with its choice of {choices}, without the fold’s own patients. "
        "The answers for the patients who were left out were pooled in one table, which estimates how well the search "
        "does, not the one rule reported."
    )
    if found.folds.repeats > 1:
        yield "That table is the mean of the repeats’ tables, rounded to whole patients."
    yield (
        f"Because the folds share patients, the counts were divided by {decimal(found.folds.dependence)} before each "
        f"interval was calculated (Nadeau and Bengio’s correction) {cite.source('nadeau-bengio')}."
    )
    if variables_were_picked(study.scenario):
        yield "The variables were given to the search, so the cross-validation does not allow for their choice."


def _held_out(study: Study) -> Iterator[str]:
    scenario, flow, unit = study.scenario, study.flow, study.unit
    tries, tested = study.claim.tries, flow.tested
    if study.is_prespecified:
        yield "The rule was applied unchanged, so these patients are a test of it and not its source."
    elif tested is None and not study.assessment.cross_validated:
        yield "All measures are apparent: they were estimated only in the patients in whom the rule was chosen."
    if scenario.held_out not in (None, SECOND_FILE):
        yield f"Of the eligible {unit}s, {flow.set_aside:,} were set aside ({study.names.held_out(scenario)})."
        if not study.claim.seen:
            yield "By the software’s record, no rule’s results in them had been shown, and no search had used them."
        if study.claim.were_ranked:
            yield "The columns had been ranked by their AUC before these patients were set aside."
    if study.claim.seen:
        yield study.claim.seen
        yield (
            "The rule was fixed before that, by the analyst’s account."
            if study.claim.is_fair
            else "They are no independent test of the rule."
        )
    elif scenario.held_out is not None:
        yield "That they were not examined with other software rests on the analyst’s account."
    if study.trouble:
        yield f"The test in the held-out patients could not be run. {study.trouble}"
    elif tested is None:
        if scenario.held_out is not None:
            yield "This rule has not been tested in the held-out patients."
        if tries:
            yield f"The held-out patients had already tested {counted(tries, 'rule')}; those results are not reported."
    if tested is None:
        return
    who = f"of a second file, “{study.second.title}”" if study.second else "who had been set aside"
    yield f"The rule was frozen, and applied to the {counted(tested.patients, unit)} {who}."
    if tries > 1:
        yield (
            f"It was one of {tries:,} rules tried on them. In judging whether it held, the lower confidence limit was "
            "Bonferroni-corrected for that number; the reported intervals are not."
        )


def _intervals(study: Study, cite: Numbering) -> Iterator[str]:
    interval, tables = study.scenario.interval, [side.table for side in study.figures.values()]
    yield "Characteristics are given as medians with quartiles, or as counts with percentages of the known values."
    yield "All intervals are at the 95% level."
    yield f"Proportions have {INTERVAL_NAMES[interval]} intervals {cite.source(interval)}."
    yield f"Likelihood ratios and odds ratios have intervals by the log method {cite.source('ratios')}."
    if any(0 in astuple(table) and not table.has_empty_margin for table in tables):
        yield f"Where a cell is 0, a likelihood ratio has Koopman’s score interval {cite.source('koopman')}."
    yield (
        f"Youden’s J {cite.source('youden')} is sensitivity + specificity − 1, and its interval joins theirs by "
        f"Newcombe’s method {cite.source('newcombe')}."
    )
    yield "The rule’s own 2×2 table was tested by χ² with Yates’ correction."
    if interval != "wilson":
        yield f"The summary’s verdicts rest on Wilson’s intervals {cite.source('wilson')} all the same."
    if study.assessment.cross_validated:
        yield "The rule counted as better than chance if the interval of the cross-validated Youden’s J lay above 0."
    luck = study.assessment.luck
    if luck.shuffles and luck.is_sound:
        test = "permutation test"
        if luck.fixed != "rule":
            test = f"max-statistic {test} {cite.source('max-statistic')}"
        yield (
            f"In a {test}, Youden’s J was compared with that of {_PERMUTED_RIVAL[luck.fixed]} in each of "
            f"{luck.shuffles:,} permutations of the outcome."
        )
        if study.findings.sampling.patients:
            yield "The permutations moved whole patients."
        if study.findings.sampling.within_sites:
            yield "Outcomes were permuted only within sites."


def _design(study: Study, cite: Numbering) -> Iterator[str]:
    scenario, names, samplings = study.scenario, study.names, [side.sampling for side in study.figures.values()]
    if scenario.patient:
        yield f"Rows with the same {names.column(scenario.patient)} were one patient."
        if any(each.patients for each in samplings):
            if study.assessment.cross_validated:
                yield "A patient’s rows stayed in one fold."
            if isinstance(scenario.held_out, float):
                yield "Whole patients were set aside."
            yield (
                "For intervals and the table’s χ², counts were divided by the design effect from the cluster-robust "
                "variance (Rao–Scott, with Korn and Graubard’s allowance for few patients) "
                f"{cite.source('rao-scott', 'korn-graubard')}."
            )
    if scenario.site:
        yield f"The site was given by the column “{names.column(scenario.site)}”."
        if any(each.within_sites for each in samplings):
            yield (
                "Youden’s J was also calculated at each site, and averaged with Mantel–Haenszel weights "
                f"{cite.source('mantel-haenszel')}. The test against chance and the differences in Youden’s J used "
                "this mean."
            )
        if any(side.across_sites for side in study.figures.values()):
            yield (
                "Whether the rule holds elsewhere was judged by the sites’ random-effects mean (Hartung–Knapp–"
                f"Sidik–Jonkman), with a prediction interval {cite.source('random-effects')}."
            )
    if scenario.timed:
        yield (
            f"Risks were estimated by the Kaplan–Meier method {cite.source('kaplan-meier')}, with log–log intervals "
            f"from Greenwood’s variance, and the median follow-up by its reverse {cite.source('follow-up')}."
        )
    if any(each.censored for each in samplings):
        yield (
            "Every rate was derived from the Kaplan–Meier risks of the flagged and the cleared "
            f"{cite.source('heagerty')}, with intervals from Greenwood’s variances by the delta method."
        )
    if scenario.prevalence:
        yield (
            "Predictive values, accuracy and net benefit were calculated from sensitivity and specificity at "
            f"a prevalence of {plain(round(100 * scenario.prevalence, 8))}%, not at that in the 2×2 table. The "
            f"intervals of the predictive values follow from the likelihood ratios’ {cite.source('predictive')}, that "
            "of accuracy is Newcombe’s, and both take the prevalence as known."
        )
    if any(side.metrics["sensitivity"].basis == CORRECTED for side in study.figures.values()):
        yield (
            "The outcome was unknown more often after one of the rule’s answers. The measures that are marked as "
            f"corrected follow Begg and Greenes {cite.source('begg-greenes')}, who assume that only the answer decided "
            "who was verified. The comparisons with other rules were not corrected."
        )


def _options(study: Study, cite: Numbering) -> Iterator[str]:
    if (choice := study.choice) is None:
        return
    first, *others = (f"{name}, “{rule.written(study.names)}”" for name, rule in choice.rules.items())
    yield f"The baseline, {first}, was compared with {'; and with '.join(others)}."
    yield (
        f"All were counted in the same {counted(choice.comparison.baseline.table.total, study.unit)}, and "
        "given per 1,000 from their sensitivity and specificity. Differences have Newcombe’s intervals for "
        f"paired proportions {cite.source('paired')}. An option counted as clearly best only if those intervals ruled "
        "out both fewer cases found and more false alarms against every other, and if it had not been tuned on them."
    )


def _comparisons(study: Study, cite: Numbering) -> Iterator[str]:
    if (validation := study.validation) is None:
        return
    if found := validation.alternatives:
        if validation.evidence.source in IN_FOLDS:
            single = "the best single condition, chosen afresh in each fold"
            model = (
                "on the same candidates (by their normal scores where the skewness exceeded 2), which was fitted in "
                "each fold and cut to serve the search’s aim"
            )
        else:
            where = "these patients" if study.is_prespecified else "the rule’s own patients"
            single = f"the condition of its own that did best alone in {where}"
            model = f"on the rule’s columns, which was fitted in {where} and cut to find at least as many cases there"
        rivals = f"{single}, and with " if found.single else ""
        yield (
            f"In {counted(found.table.total, study.unit)}, the rule was compared with {rivals}a ridge logistic "
            f"regression {model}. Paired differences in Youden’s J have Wald intervals. One was called clear only if "
            f"it also passed a test from Newcombe’s intervals for paired proportions {cite.source('paired')}. A "
            f"decision curve {cite.source('decision-curve')} gives the net benefit at each threshold of risk, with the "
            "regression cut at that threshold."
        )
    if validation.groups and study.extras.by:
        yield f"Sensitivity and specificity were also calculated in subgroups of {study.names.column(study.extras.by)}."
