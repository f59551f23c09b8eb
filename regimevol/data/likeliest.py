"""Which of a file's columns, or of its labelled series, is likeliest to be the price."""

import re

import numpy as np

from regimevol.data.files.numbers import loose_numbers
from regimevol.data.files.table import Table
from regimevol.data.files.vocabulary import has_word, mentions

_PRICE = (
    "price prices preis prix precio prezzo preco prijs pris hinta cena цена spot lmp lbmp rrp smp mcp spp pun hoep "
    "vwap px プライス 価格 价 가격"
)
# The likeliest first.
_PREFERRED = (
    "settle settlement settled",
    "close closing schluss schlusskurs cierre cloture chiusura "
    "ultimo zuletzt dernier 終値 收盘",
    "last", _PRICE, "ret return returns", "value", "temp temperature tmean tavg tg", "tmax",
)  # fmt: skip
_LESSER = (
    "open opening high low bid ask offer prev previous prior eroffnung erster hoch tief apertura ouverture "
    "maximo minimo congestion loss losses 始値 高値 安値 开盘 最高 最低"
)
_CHANGES = "change chg pct percent"
_IDENTIFIERS = "id code key no nr num number station stn lat latitude lon longitude elevation flag version interest oi"
_QUANTITIES = (
    "volume volumes vol volumen umsatz menge qty quantity turnover trades count lots contracts demand load generation "
    "capacity flow объем 量 出来高"
)
_COMPOUNDS = re.compile("(?i)(price|preis|close|settlement|open(?=int|pr)|interest|volume|demand|period|interval)")
_MONEY = re.compile(r"[€$£¥円]|(?i:/\s?[mk]wh|/\s?mmbtu|/\s?bbl)|EUR|USD|GBP")
_ENERGY = "mw mwh kw kwh gw gwh wh"
_TIMES = ("time", "hour", "period", "minute", "year", "month", "week", "date")
UNNAMED = len(_PREFERRED) + 1
NEVER = UNNAMED + 3


def rank(name: str) -> int:
    """Lower is likelier. NEVER is for a time, an identifier or a volume."""
    spaced = _COMPOUNDS.sub(r" \1 ", name)
    priced, in_money = has_word(spaced, _PRICE), bool(_MONEY.search(name))
    # NO and NO1 are Norway's price zones.
    numbers = has_word(spaced, _IDENTIFIERS) and not re.fullmatch(r"NO|(?i:no)[ _]?[1-5]", name)
    if has_word(spaced, "id code key") or (numbers and not (priced or in_money)):
        return NEVER
    timed = any(mentions(spaced, topic) for topic in _TIMES) and not has_word(spaced, "front ahead")
    if not priced and (has_word(spaced, _QUANTITIES) or (timed and not in_money)):
        return NEVER
    if has_word(spaced, _CHANGES):
        return UNNAMED + 2
    if has_word(spaced, _LESSER):
        return UNNAMED + 1
    named = next((at for at, choices in enumerate(_PREFERRED) if has_word(spaced, choices)), UNNAMED - in_money)
    return UNNAMED + 2 if named == UNNAMED and has_word(name, _ENERGY) else named


def likeliest_column(table: Table, positions: list[int]) -> int | None:
    """None where each is a time, an identifier or a volume. Where headers say nothing, the numbers do."""
    ranks = {at: rank(table.names[at]) for at in positions}
    best = min(ranks.values())
    values = {at: loose_numbers(table.column(at)) for at in positions if ranks[at] < NEVER}
    left = [at for at in values if ranks[at] < UNNAMED or not _counts(values[at])]
    left = [at for at in left if len(set(table.samples[at])) > 2] or left
    for at in left if best == UNNAMED else ():
        if all(at + step in left for step in range(4)) and _is_bar(*(values[at + step] for step in range(4))):
            return at + 3
    return min(left, key=lambda at: (ranks[at], ranks[at] >= UNNAMED and _is_whole(values[at])), default=None)


def _is_whole(values: np.ndarray) -> bool:
    return not (values[np.isfinite(values)] % 1).any()


def _counts(values: np.ndarray) -> bool:
    """Whether whole numbers mostly move by one same step, as hours, times and identifiers do."""
    steps = np.diff(values[np.isfinite(values)])
    return _is_whole(values) and len(steps) > 2 and np.unique(steps, return_counts=True)[1].max() > 0.45 * len(steps)


def _is_bar(first: np.ndarray, high: np.ndarray, low: np.ndarray, last: np.ndarray) -> bool:
    """Whether four columns are a period's open, high, low and close."""
    return bool(((high >= np.maximum(first, last)) & (low <= np.minimum(first, last))).mean() > 0.95)
