"""What an option gains and costs, in words."""

from collections.abc import Sequence

from bmcm_core.formatting import decimal
from bmcm_core.method.population import PEOPLE, per_thousand
from bmcm_core.method.table import Table
from bmcm_core.what_if.comparison import Trade

# With this many patients in 1,000, whole numbers tell rates apart that differ by 2 points.
_FOR_WHOLE_NUMBERS = 50
# Below this, rounding to a whole number could change a figure by over a tenth.
_SMALL = 5
# Less of a false alarm is hard to imagine, so the rate is turned round.
_FRACTION = 0.9


def places_at(share: float) -> int:
    """The decimals of a figure per 1,000 within this ``share`` of them. With none, rare cases would look alike."""
    return next((places for places in range(4) if PEOPLE * share * 10**places >= _FOR_WHOLE_NUMBERS), 4)


def figures(table: Table, prevalence: float) -> list[str]:
    """Found, missed and false alarms, per 1,000."""
    people, shares = per_thousand(table, prevalence), (prevalence, prevalence, 1 - prevalence)
    # Float noise must not round 82.5 down in one box and up in the next.
    return [decimal(round(number, 9), places_at(share)) for number, share in zip(people[:3], shares, strict=True)]


def bar_shares(tables: Sequence[Table], prevalence: float) -> dict[Table, list[float]]:
    """The ``figures`` of each, as shares of the largest of all, so that every bar has one scale."""
    counts = {table: per_thousand(table, prevalence)[:3] for table in tables}
    largest = max(map(max, counts.values()))
    return {table: [count / largest for count in each] for table, each in counts.items()}


def _trimmed(number: float, places: int) -> str:
    text = decimal(number, places)
    return text.rstrip("0").removesuffix(".") if places else text


def rate_text(exchange: float) -> str:
    if exchange < 1:
        return f"{exchange:.2g}"
    return _trimmed(exchange, 0 if exchange >= _SMALL else 1)


def _more(number: float, places: int, what: str) -> str:
    if number == 0:
        return f"as many {what}"
    # A small figure gets one more decimal, or the exchange rate would not seem to follow from it.
    if abs(number) * 10**places < _SMALL:
        places += 1
    least = 10**-places
    size = _trimmed(abs(number), places) if abs(number) >= least else f"under {decimal(least, places)}"
    noun = what.removesuffix("s") if size == "1" else what
    return f"{size} {'more' if number > 0 else 'fewer'} {noun}"


def gain_texts(trade: Trade, prevalence: float, found: str = "cases") -> tuple[str, str]:
    """``14 more cases`` and ``118 more false alarms``"""
    alarms = _more(trade.more_false_alarms, places_at(1 - prevalence), "false alarms")
    return _more(trade.more_found, places_at(prevalence), found), alarms


def counts_text(trade: Trade, prevalence: float) -> str:
    """``14 more found and 118 more false alarms``"""
    return " and ".join(gain_texts(trade, prevalence, "found"))


def trade_text(trade: Trade, prevalence: float) -> str:
    """With the exchange rate, or with which of the two is at least as good on both counts."""
    counts = counts_text(trade, prevalence)
    if trade.exchange is not None:
        each = "extra case" if trade.more_found > 0 else "case lost"
        return f"{counts}, or {rate_text(trade.exchange)} for each {each}."
    if not any(trade):
        return f"{counts}."
    is_gain = trade.more_found > 0 or trade.more_false_alarms < 0
    return f"{counts}: {'at least as good on both counts' if is_gain else 'no better on either count'} here."


def alarms_text(exchange: float) -> str:
    rate = rate_text(exchange)
    return f"{rate} false alarm" if rate == "1" else f"{rate} false alarms"


def condition_text(trade: Trade, exchange: float) -> str:
    """When the trade is a good one: the two decision curves cross at the exchange rate."""
    weighed = "worse" if trade.more_found > 0 else "less bad"
    if exchange < _FRACTION:
        return f"if {rate_text(1 / exchange)} missed cases are {weighed} than one false alarm"
    return f"if a missed case is {weighed} than {alarms_text(exchange)}"


def worth_text(trade: Trade) -> str:
    return "" if trade.exchange is None else f"Worth it {condition_text(trade, trade.exchange)}."
