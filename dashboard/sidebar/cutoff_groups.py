"""The card of a variable with a grey zone, or with a cutoff for each band, and the menus that make one."""

from markupsafe import Markup

from bmcm_core.data.profile import Profile
from bmcm_core.question.conditions import SYMBOLS, Condition, Group, Leaf, Threshold, columns_of
from bmcm_core.question.cutoff_groups import MOST_BANDS, Bands, GreyZone
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button, listed_menu, menu, number_box, select
from dashboard.sidebar.conditions import column_name, condition_controls, leaf_controls, starting_options
from dashboard.sidebar.sliders import Thumb, cutoff_box, track
from dashboard.state import cache
from dashboard.state.session import Session


def variable_controls(
    session: Session, key: str, variable: Condition, before: Child, after: Child, times: int
) -> Child:
    names = session.names
    one_cutoff = button("One cutoff", "use_one_cutoff", key, kind="quiet")
    if (zone := GreyZone.of(variable)) and not isinstance(zone.decider, Group):
        head = tag("div.line", before, column_name(names, zone.sure.column), one_cutoff, after)
        return tag("div", head, _grey_zone(session, key, zone, zone.decider, times))
    if bands := Bands.of(variable):
        head = tag("div.line", before, tag("span.name", names.subject(variable)), one_cutoff, after)
        return tag("div", head, _bands(session, key, bands, times))
    if not isinstance(variable, Threshold):
        return condition_controls(session, key, variable, before, after, times)
    is_open, name = session.view.get("card") == key, f"Grey zone or bands for {names.subject(variable)}"
    spoken = {"aria_label": name, "title": name, "aria_expanded": str(is_open).lower()}
    more = button("⋯", "set_view", "card", "" if is_open else key, "icon", **spoken)
    controls = condition_controls(session, key, variable, before, [more, after], times)
    return [is_open and _menus(session, key, variable), controls]


def _menus(session: Session, key: str, test: Threshold) -> Markup:
    names, taken = session.names, columns_of(test, session.scenario.outcome)
    columns = [
        (column, names.column(column))
        for column, profile in cache.visible_profiles(session).items()
        if column not in taken
        and (1 < len(profile.levels) <= MOST_BANDS or (profile.extent and profile.kind == "number"))
    ]
    deciders = starting_options(session.dataset, cache.visible_selection(session), without=tuple(taken))
    return tag(
        "div.add.card-menus",
        listed_menu("Add a grey zone, decided by…", deciders, "add_grey_zone", key),
        menu("Give a cutoff for each band of…", columns, "split_cutoff", key),
    )


def _profile(session: Session, test: Threshold) -> Profile:
    return cache.profile(session.dataset, cache.visible_selection(session), test.column)


def _cutoff(session: Session, thumb: Thumb) -> Child:
    return [SYMBOLS[thumb.leaf.comparison], " ", cutoff_box(thumb, _profile(session, thumb.leaf))]


def _grey_zone(session: Session, key: str, zone: GreyZone, decider: Leaf, times: int) -> Child:
    spoken = session.names.spoken(zone.sure.column)
    sure, possible = Thumb(f"{key}/0", zone.sure, spoken), Thumb(f"{key}/1", zone.possible, f"{spoken} grey zone")
    parts = [tag("span", "Grey ", _cutoff(session, possible)), tag("span", "Yes ", _cutoff(session, sure))]
    return [
        tag("div.line.zone", parts if zone.sure.passes_above else parts[::-1]),
        track(session, [sure, possible], _profile(session, zone.sure), times),
        tag(
            "div.members.hint",
            tag("div.joiner", "In the grey zone"),
            leaf_controls(session, f"{key}/2", decider, times),
        ),
    ]


def _bands(session: Session, key: str, bands: Bands, times: int) -> Child:
    names, edges, place, parts = session.names, bands.edges, -1, []
    for number, band in enumerate(bands.bands):
        place += len(band.who) + 1
        who = names.band(band)
        thumb = Thumb(f"{key}/{place}", band.test, f"{names.spoken(band.test.column)} where {who}")
        label: Child = who
        if number < len(edges):
            edge, name = edges[number], f"{names.column(bands.column)} edge {number + 1}"
            start = f"{names(band.who[0])}," if number else names.column(bands.column)
            label = [
                f"{start} {SYMBOLS[edge.comparison]} ",
                number_box(name, edge.cutoff, "set_band_edge", f"{key}/{number}"),
            ]
        line = tag("div.line", tag("span.grow", label), _cutoff(session, thumb))
        parts.append(
            tag(
                "div.control",
                line,
                track(session, [thumb], _profile(session, band.test), times, Group("and", band.who)),
            )
        )
    counts = [(number, f"{number} bands") for number in range(2, max(MOST_BANDS, len(parts)) + 1)]
    chooser = bool(edges) and tag("div.line", select("Number of bands", counts, len(parts), "set_band_count", key))
    return tag("div.members.hint.bands", parts, chooser)
