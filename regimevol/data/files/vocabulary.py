"""The words of dates and of their headers, in the languages of the main markets."""

import re
import unicodedata
from functools import cache

_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro styczen stycznia январь января",
    "february februar fevrier febrero febbraio februari fevereiro luty lutego февраль февраля",
    "march marz maerz mrz mars marzo maart mrt marco marts marzec marca март марта",
    "april avril abril aprile kwiecien kwietnia апрель апреля",
    "may mai mayo maggio mei maio maj maja май мая",
    "june juni juin junio giugno junho czerwiec czerwca июнь июня",
    "july juli juillet julio luglio julho lipiec lipca июль июля",
    "august aout agosto augustus augusti sierpien sierpnia август августа",
    "september septembre septiembre settembre setembro wrzesien wrzesnia сентябрь сентября",
    "october oktober octobre octubre ottobre outubro pazdziernik pazdziernika октябрь октября",
    "november novembre noviembre novembro listopad listopada ноябрь ноября",
    "december dezember decembre diciembre dicembre dezembro desember grudzien grudnia декабрь декабря",
)
ZONES = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2,
    "EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "JST": 9,
    "AEST": 10, "AEDT": 11,
}  # fmt: skip

_WORDS = {
    "date": "date dates datum data fecha dato datetime timestamp dt yyyymmdd дата dzien day tag jour dia period",
    "time": "time times zeit uhrzeit tijd czas tid heure hora ora godzina время hhmm",
    "hour": "hour hours hr hh h he hourending stunde uur heure hora ora godzina godz timme hodina час 時刻 时刻 시간",
    "period": "period periode periodo sp interval quarter qh ptu isp mtu tp block slot halfhour settlementperiod "
    "tradingperiod periodid コマ 时段",
    "week": "week wk kw cw woche kalenderwoche semaine semana settimana uke uge vecka viikko tydzien yearweek yyyyww",
    "minute": "minute minutes min mi mm",
    "year": "year yr yyyy yy jahr annee an ano anno jaar rok год",
    "month": "month mo mon mm mn monat mois mes mese maand miesiac месяц",
    "day": "day dy dd da tag jour dia giorno dag dzien день",
    "day of year": "doy yday jday",
    "end": "to end ending until till bis ende fin fim fine hasta tot do til he hourending",
    "ending": "ending he hourending",
    "start": "from start starting begin beginning von beginn debut inicio inizio desde van od fra hb",
    "utc": "utc gmt",
    "counter": "t n i no nr id obs index idx row step date time day period unnamed",
    "summary": "total totals sum average avg mean median min max minimum maximum count summe gesamt mittelwert "
    "durchschnitt moyenne promedio media totale totaal suma razem srednia",
}


def _plain(text: str) -> str:
    return "".join(each for each in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(each))


def words(header: str) -> list[str]:
    """Of `DeliveryDate`, `delivery_date` and `Delivery date` alike."""
    return re.findall(r"[^\W\d_]+", _plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)))


def mentions(header: str, topic: str) -> bool:
    return has_word(header, _WORDS[topic])


def has_word(header: str, choices: str) -> bool:
    """Chinese, Japanese and Korean put no spaces between words, so theirs count anywhere in the header."""
    own = words(header)
    if header.isascii():
        return not set(choices.split()).isdisjoint(own)
    return any(each in own or (each >= "\u1100" and each in "".join(own)) for each in _plain(choices).split())


def names_only(header: str, topic: str) -> bool:
    """Whether the header is one such word, and nothing else."""
    return len(words(header)) == 1 and mentions(header, topic)


@cache
def _month_names() -> list[tuple[str, int]]:
    return [(name, number) for number, names in enumerate(_MONTHS, 1) for name in _plain(names).split()]


def month_number(word: str) -> int | None:
    """Of a month's name, or of its first three letters or more."""
    word = _plain(word)
    numbers = {number for name, number in _month_names() if name.startswith(word)}
    return numbers.pop() if len(numbers) == 1 and len(word) >= 3 else None
