"""The command that repeats a report."""

import shlex

from bmcm_core.saved.work import OwnFile, Work


def command(work: Work, file_name: str, prevalence: float | None) -> str:
    """For a POSIX shell. Simulated data and pins have no flags, so they take the scenario file."""
    source, scenario = work.source, work.scenario
    words = ["bmcm", "report"]
    flags: list[tuple[str, object]] = []
    if isinstance(source, OwnFile):
        words.append(f"./{file_name}" if file_name.startswith("-") else file_name)
    if work.pins or not isinstance(source, str | OwnFile):
        flags.append(("scenario", "bmcm-scenario.json"))
    else:
        settings = scenario.to_dict()
        flags += source.options.chosen().items() if isinstance(source, OwnFile) else [("example", source)]
        flags += [("outcome", settings["outcome"]), ("var", settings["variables"])]
        flags += [("operator", [hand or "auto" for hand in scenario.operators])] * any(scenario.operators)
        flags += scenario.chosen().items()
    for name, value in [*flags, *([("prevalence", prevalence)] * (prevalence is not None))]:
        for item in value if isinstance(value, list | tuple) else [value]:
            flag = "--" + name.replace("_", "-")
            words += [flag] if item is True else [f"{flag}={item}"] if str(item).startswith("-") else [flag, str(item)]
    return shlex.join([*words, "-o", "report.html"])
