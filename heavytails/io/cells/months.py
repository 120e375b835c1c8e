"""The names of the months, from Unicode's locale data as Babel keeps them."""

import functools
import unicodedata
from collections.abc import Collection

# Loading all of Babel's languages would take over a second.
_LANGUAGES = (
    "af ar az be bg bn bs ca cs da de de_AT el es et eu fa fi fil fr ga gl he hi hr hu hy id is it "
    "ka kk lt lv mk ms nb nl pl pt ro ru sk sl sq sr sr_Latn sv sw ta th tr uk ur uz"
)
_LONGEST = 14  # Letters.
_ENGLISH = "january february march april may june july august september october november december"


def _spellings(names: Collection[tuple[int, str]]) -> dict[str, int]:
    """Each name, and its first three or four letters where no other month shares them."""
    whole = {_key(name): number for number, name in names}
    cut = {(name[:length], number) for name, number in whole.items() for length in (3, 4)}
    starts = [start for start, _ in cut]
    return {start: number for start, number in cut if starts.count(start) == 1} | whole


def _key(name: str) -> str:
    """A name without letter case, accents and dots. The vowel signs of Indian scripts stay."""
    letters = unicodedata.normalize("NFKD", name.upper().casefold())  # Turkish has a dotless i.
    kept = (own for own in letters if unicodedata.category(own)[0] in "LMN")
    return "".join(own for own in kept if not unicodedata.combining(own))


_USUAL = _spellings(list(enumerate(_ENGLISH.split(), 1))) | {"mrz": 3}  # As German Excel writes.


@functools.cache
def _languages() -> list[dict[str, int]]:
    from babel import Locale

    forms = [(use, width) for use in ("format", "stand-alone") for width in ("wide", "abbreviated")]
    calendars = [Locale.parse(language).months for language in _LANGUAGES.split()]
    return [
        _spellings([pair for use, width in forms for pair in months[use][width].items()])
        for months in calendars
    ]


@functools.lru_cache(maxsize=1024)
def is_month(name: str) -> bool:
    key = _key(name)
    return key in _USUAL or (1 < len(key) <= _LONGEST and any(key in own for own in _languages()))


def month_numbers(names: Collection[str]) -> dict[str, int]:
    """The number of each name that can mean only one month beside the others.

    Listopad is November in Polish and October in Croatian, so a column's names are read together.
    """
    keys = {name: _key(name) for name in names}
    known = [_USUAL]
    if not _USUAL.keys() >= {*keys.values()}:
        known += _languages()
        known = [own for own in known if own.keys() >= {*keys.values()}] or known
    meanings = {name: {own[key] for own in known if key in own} for name, key in keys.items()}
    return {name: numbers.pop() for name, numbers in meanings.items() if len(numbers) == 1}
