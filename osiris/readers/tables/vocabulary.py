"""The words by which tables name months, parts of a date, places and units."""

import re
import unicodedata
from functools import lru_cache

# English, German, French, Spanish, Portuguese, Italian, Dutch and Scandinavian, without accents.
_MONTHS = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maio maggio mei maj",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus augusti",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre desember",
)
_SEASONS = ("djf", "jfm", "fma", "mam", "amj", "mjj", "jja", "jas", "aso", "son", "ond", "ndj")
_ROLES = {
    "decimal": r"(dec|decimal|frac\w*) ?(year|yr|date|time)|(year|yr|date|time) ?(dec|decimal|frac\w*)",
    "doy": r"doy|yday|jday|year ?day|day ?of ?(the )?year|julian( ?day)?|ddd",
    "year": r"years?|yr|yy|yyyy|jahr|annee|ano|anno|jaar|ar|aar|rok|vuosi",
    "month": r"months?|mon|mo|mth|mnth|mm|monat|mois|mes|mese|maand",
    "quarter": r"quarter|qtr",
    "day": r"day|dy|dd|da|tag|jour|dia|giorno|dag",
    "hour": r"hour|hr|hh|stunde|heure",
    "minute": r"minute|mn|min|mi",
    "second": r"second|sec|ss",
    "date": r"t|yyyy ?mm( ?dd)?\w*|year ?mo\w*|(.* )?(date|time|datetime|timestamp|datum|fecha|zeit)( .*)?",
}
_UNIT = re.compile(
    r"[(\[].*[)\]]|(?!n/a$).*/[a-z].*|\D*[°%µμ^].*|deg.*|\w+ since .+|\d+[sdn]|[ckf1-]|1e-\d"
    r"|[kmcnu]?(m|g|l|s|t|pa|bar|mol)[23]?( \w+-\d)*"
    r"|utc|gmt|units?|psu|pp[mbt]|uatm|celsius|kelvin|percent|ton(ne)?s|met(er|re)s|years|days|yr|count"
)
PLACE = re.compile(
    r"(?<![a-z])(depth|lat|latitude|lon|long|longitude|level|altitude|station|site|region|area|zone|scenario"
    r"|member|model|species|group|table|tiefe|profondeur)(?![a-z])",
    re.IGNORECASE,
)


def _plain(word: str) -> str:
    letters = unicodedata.normalize("NFKD", word.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def month_number(word: str) -> int | None:
    """The month, from 1, that a name or an abbreviation stands for."""
    start = _plain(word).rstrip(".")
    months = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(start) for name in names.split())]
    return months[0] if len(start) >= 3 and len(months) == 1 else None


def season_middle(word: str) -> int | None:
    """The middle month of a three-month season such as DJF."""
    return _SEASONS.index(word.lower()) + 1 if word.lower() in _SEASONS else None


def bare(name: str) -> str:
    """A column's name as lower-case words, without its unit."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", re.sub(r"[(\[].*", "", name))
    return " ".join(re.findall(r"[^\W_]+", _plain(spaced)))


@lru_cache(maxsize=4096)
def time_role(name: str) -> str | None:
    """Which part of a date a column of this name holds, if any."""
    words = bare(name[:200])
    role = next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, words)), None)
    qualified = re.fullmatch(
        r"(?:local|utc|survey|sample|sampling|obs|calendar|cal|model|start) (\w+)|(\w+) (?:utc|ad|ce)", words
    )
    return time_role(qualified[1] or qualified[2]) if qualified and not role else role


def is_unit(cell: str) -> bool:
    return len(cell) < 60 and _UNIT.fullmatch(cell.lower()) is not None
