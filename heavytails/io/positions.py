"""A file of positions: a name and an amount on each line, or a line of each.

A column is known only by its heading. A line that may be a holding is read or refused.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from itertools import chain, takewhile, zip_longest

from ..errors import DataError, with_guess
from .cells.numbers import is_missing, is_number, parse_number, proven_decimal
from .cells.structure import Line, cell_at
from .cells.vocabulary import SERIES, require_names, word
from .formats.sources import Input, open_one_file
from .formats.table import read_lines
from .log import Log, counted, listed

# Patterns for headings. Those of the amounts match a whole heading, in order of preference.
_WEIGHT, _PERCENT = "weights?|allocation|gewicht|poids|peso", "%|percent|pct"
_AMOUNTS = (
    "(market|mkt|current|position|total)val(ue)?|mv|marktwert",
    "value|amount|wert|betrag|montant|valeur|importe",
    "notional(value)?|(net)?exposure",
    _WEIGHT,
    "positions?|holdings?",
)
_NOTIONAL = f"^(?!.*({_PERCENT})).*(notional|exposure)"
_QUANTITY = "^(?!.*(change|chg|trade)).*(shares|quantit|qty|units|contracts|anzahl|aantal|stück)"
_MAY_BE_QUANTITY = r"^(amount|position|holding)s?$"
_PRICE = (
    r"price|cost|clos(e|ing)|last|\bpx|^(open|high|low|bid|ask)$|kurs\b|koers|prix|cours|precio"
)
_NOT_AMOUNT = (
    rf"{_QUANTITY}|{_PRICE}|date|gain|\bp.?l\b|return|change|book( |.?val)|prev|volume|number"
    r"|^lots$|^stk|^short"
)
_ACCOUNT = r"(account|acct|portfolio|broker|konto|depot).?(name|number|no\.?|id|type|#)?$"
_LOT = r"\blot\b|lot.?(id|n)|acqui|(purchase|open).?date"
_SIDE = (
    r"(\b|_|position)side\b|^direction|^(dir|sign)$|long.{0,4}short(?!.*term)|buy.{0,4}sell"
    "|^[lb].?s$"
)
_SIGNED = rf"^(pos|position|holding|size|nominal|{_WEIGHT})s?\W*$"  # Like a quantity, if negative.
_SHORT_FLAG = r"^(is.?)?short(ed|.?(flag|sale|position))?\??$"

# Patterns for cells.
_LONG, _SHORT = "long|l|buy|b|bought|bot", "short|s|sell|sold|sld|ss|sellshort|shortsell"
_TOTAL = r"\b((sub|grand)?totals?|totale|totaal|sum|summe|gesamt)\b"
_CASH = r"\b(cash|money market|sweep|pending activity)\b"
# The other words of a label such as "Account Total". "Total SE" and "Cash America" are companies.
_FILLER = (
    r"\W|\d|and|sub|grand|account|portfolio|net|(market )?value|balance|fund|investments?|"
    "equivalents?|vehicle|equities|stocks|positions|holdings|assets"
)
_DERIVATIVE = r"^(futures?|options?|opt|fut|call|put|cfd)$|\d (call|put)\b|\b(call|put) .*\d"
_UNIT = re.compile(r"[A-Z]{0,2}[%$£¥円元원\u20a0-\u20bf]|[^\W\d]{2,}")
_FAULTS_SHOWN = 12


def _says(pattern: str, *cells: str) -> bool:
    return any(re.search(pattern, cell, re.IGNORECASE) for cell in cells)


def _is_currency(text: str) -> bool:
    return bool(_UNIT.fullmatch(text)) and is_number(f"{text} 1")


def _names_currency(heading: str) -> bool:
    return any(map(_is_currency, re.findall(r"[^\W_]+|\S", heading))) or _says("base", heading)


def _is_summary(label: str) -> bool:
    """Whether a label says only that its line is cash or a total."""
    rest, found = re.subn(f"{_TOTAL}|{_CASH}", "", label, flags=re.IGNORECASE)
    rest = re.sub(_FILLER, "", rest, flags=re.IGNORECASE)
    return bool(found) and (not rest or _is_currency(rest))


def _is_header(row: list[str]) -> bool:
    is_named = bool(SERIES & {*map(word, row)}) or _says("^(value|weight|amount|name)$", *row[1:])
    return is_named and any(row[1:]) and not any(map(is_number, row))


class _Names(dict[str, Hashable]):
    """The series by their exact names, and in any letter case where only one then matches."""

    def __init__(self, series: Sequence[Hashable]) -> None:
        exact = {" ".join(str(name).split()): name for name in series}
        folded = Counter(map(str.casefold, exact))
        super().__init__(exact)
        self._folded = {one.casefold(): exact[one] for one in exact if folded[one.casefold()] == 1}

    def find(self, cell: str) -> Hashable | None:
        return self.get(cell, self._folded.get(cell.casefold()))

    def has(self, cell: str) -> bool:
        return self.find(cell) is not None

    def is_holding(self, row: list[str]) -> bool:
        return len(row) > 1 and any(map(self.has, row)) and any(map(is_number, row))


def _one_a_line(lines: list[Line], names: _Names) -> list[Line]:
    """The lines without comments. A line of names over a line of amounts is transposed."""
    lines = [
        (number, [" ".join(cell.split()) for cell in row])
        for number, row in lines
        if any(row) and (row[0][:1] != "#" or row[0] in names or _is_header(row))
    ]
    pairs = list(zip_longest(*(row for _, row in lines[-2:]), fillvalue=""))
    if sum(names.has(pair[0]) and is_number(pair[-1]) for pair in pairs) > 1:
        return [(lines[-2:][0][0], list(pair)) for pair in pairs if any(pair)]
    return lines


class _Table:
    """The lines below the header, and the columns of their names and amounts."""

    def __init__(self, lines: list[Line], names: _Names, label: str, chosen: str | None) -> None:
        self.names, self.label = names, label
        if any(_says("^shorts?( positions| holdings)?:?$", "".join(row)) for _, row in lines):
            raise DataError(f"{label} has a title for shorts. Delete it; give them a minus sign.")
        # The header is the fullest line of text above the first holding; the others are titles.
        above = takewhile(lambda row: not names.is_holding(row), (row for _, row in lines))
        ranks = [
            (_is_header(row), sum(map(bool, row)), at)
            for at, row in enumerate(above)
            if not (all(map(is_missing, row[1:])) or any(map(is_number, row)) or row[0] in names)
        ]
        top = max(ranks)[-1] if ranks else -1
        self.body = lines[top + 1 :]
        rows = [row for _, row in self.body if len(row) > 1 and any(map(is_number, row))]
        if not rows:
            raise DataError(f"{label} has no positions. Give a name and an amount on each line.")
        self.rows = [row for row in rows if names.is_holding(row)] or rows
        self.header = lines[top][1] if ranks else [""] * max(map(len, self.rows))
        self.name = max(range(len(self.header)), key=self._rank_as_names)
        labels = [heading or str(at + 1) for at, heading in enumerate(self.header)]
        found = require_names(labels, [chosen], label, "amount_column") if chosen else self._best()
        if len(found) != 1 or found == [self.name]:
            raise DataError(
                f"{label} has no one column headed as the amount, among {listed(labels, 40)}. Name "
                "it with --amount-column. Positions are money or weights, so to shares, prices or "
                "costs add a column Value. An amount that holds commas needs quotes."
            )
        self.amount, self.heading = found[0], self.header[found[0]]
        self.is_weight = _says(f"{_PERCENT}|{_WEIGHT}", self.heading, *self._cells(self.amount))

    def _cells(self, column: int) -> list[str]:
        cells = (cell_at(row, column) for row in self.rows)
        return [cell for cell in cells if cell in self.names or not is_missing(cell)]

    def _under(self, pattern: str, row: list[str]) -> list[str]:
        """A row's filled cells under the headings that match, but for its name."""
        cells = enumerate(zip(self.header, row, strict=False))
        found = (cell for at, (text, cell) in cells if at != self.name and _says(pattern, text))
        return [cell for cell in found if not is_missing(cell)]

    def _rank_as_names(self, column: int) -> tuple[bool, int, int]:
        known = set(filter(self.names.has, self._cells(column)))
        is_headed = bool(known) and word(self.header[column]) in SERIES
        return is_headed, len(known), sum(not is_number(cell) for cell in self._cells(column))

    def _best(self) -> list[int]:
        """The columns best headed as the amount, or else the only one beside the names."""
        others = {at: text for at, text in enumerate(self.header) if self._cells(at)}
        others.pop(self.name, None)
        if len(others) > 1 and any(self.header) and others.get(0) == "":  # pandas' row numbers
            del others[0]
        wrong = _NOT_AMOUNT
        if _says(f"{_PRICE}|val|worth", *others.values()) and not _says(_QUANTITY, *self.header):
            wrong += f"|{_MAY_BE_QUANTITY}"
        usable = {
            at: word(" ".join(part for part in re.split("[ _]", text) if not _is_currency(part)))
            for at, text in others.items()
            if any(map(is_number, self._cells(at))) and not _says(wrong, text)
        }
        for known in _AMOUNTS:
            if found := [at for at in usable if _says(f"^({known})(in|pct|base)*$", usable[at])]:
                return [at for at in found if _names_currency(self.header[at])] or found
        return list(usable) if len(others) == 1 else []

    def decimal_mark(self, separator: str) -> str:
        amounts = self._cells(self.amount)
        decimal = proven_decimal(amounts) or proven_decimal(chain(*self.rows))
        unsure = [cell for cell in amounts if is_number(cell) and _says(r"\d[.,]\d", cell)]
        if decimal is None and unsure and separator != ",":
            raise DataError(
                f"{self.label}: the mark in {unsure[0]!r} could stand for decimals or thousands. "
                "Write the amounts without marks for thousands, and with other than three decimals."
            )
        return decimal or "."

    def check_one_unit(self, is_chosen: bool) -> None:
        amounts = filter(is_number, self._cells(self.amount))
        units = {"".join(_UNIT.findall(cell)) for cell in amounts if _says("[1-9]", cell)}
        if len(units) > 1 and units not in ({"", "$"}, {"", "€"}, {"", "£"}):
            shown = listed(sorted(unit or "none" for unit in units))
            raise DataError(f"{self.label} has amounts in different units: {shown}. Use one.")
        # Beside exchange rates, even a column that the user chose may be in local currencies.
        may_be_local = _says("fx|exchange.?rate", *self.header)
        may_be_local |= _says("lo[ck]al|^$", self.heading)
        if self.is_weight or _names_currency(self.heading) or (is_chosen and not may_be_local):
            return
        titles = " ".join(row[0] for _, row in self.body if not any(row[1:]))
        for at, heading in enumerate(self.header):
            codes = {cell for cell in self._cells(at) if not is_number(cell)}
            if at == self.name:  # Sections may be titled with their currencies.
                codes = set(filter(_is_currency, titles.split()))
            is_headed = _says("currency|ccy|curr?$|w[aä]e?hrung|valuta|devise|moneda", heading)
            if len(codes) > 1 and (is_headed or all(map(_is_currency, codes))):
                raise DataError(
                    f"{self.label} has several currencies: {listed(sorted(codes))}. Convert the "
                    "amounts to one and head them so, as in 'Value (USD)', or name a converted "
                    "column with --amount-column."
                )

    def _number(self, pattern: str, row: list[str], decimal: str) -> float | None:
        cell = next(filter(is_number, self._under(pattern, row)), None)
        return None if cell is None else parse_number(cell, decimal) or parse_number(cell)

    def is_no_holding(self, row: list[str], decimal: str) -> bool:
        """Whether a line is cash, a total or a note. A series called CASH must be spelt exactly."""
        name, cell, text = cell_at(row, self.name), cell_at(row, self.amount), " ".join(row).strip()
        shares = self._number(_QUANTITY, row, decimal)
        # Cash has no quantity, or one that equals its value.
        no_shares = _says(_QUANTITY, *self.header) and shares in (None, parse_number(cell, decimal))
        if self.names.has(name):
            return _is_summary(name) and (no_shares or name not in self.names)
        if not any(map(is_number, row)):  # A note, unless it is a holding with another separator.
            first, *rest = re.split(r"[\s,;:=|]+", text)
            is_unsplit = any(map(is_number, rest)) and (len(rest) < 3 or first in self.names)
            return not is_unsplit and (" " in name or not (name and cell) or _is_summary(name))
        if not _says(r"[^\W\d]{2}", text):  # A total without a label, or pandas' header.
            return is_missing(name) and row in (self.body[-1][1], ["", "0"])
        if no_shares:
            return _says(f"{_CASH}|{_TOTAL}", text)
        labels = [one for one in (row if is_missing(name) else [name]) if _is_summary(one)]
        is_subtotal = is_missing(name) and _says(f"{_TOTAL}(:?$| for )", *row)
        is_cash = bool(labels) or _says("money market", text)
        return is_subtotal or _says(_TOTAL, *labels) or (is_cash and shares is None)

    def position(self, row: list[str], decimal: str) -> float:
        """A holding's signed amount. The error says why it has none."""
        name, cell = cell_at(row, self.name), cell_at(row, self.amount)
        if not self.names.has(name):
            guess = with_guess(name[:40], self.names)
            raise DataError(f"no series is named {guess}. Add its prices, or delete the line.")
        if any(row[len(self.header) :]):
            raise DataError("there are more cells than headings. Quote those that hold commas.")
        if (value := parse_number(cell, decimal)) is None or not math.isfinite(value):
            fault = "is missing" if is_missing(cell) else f"is {cell[:40]!r}, not a number"
            raise DataError(f"the amount of {name!r} {fault}.")
        shares = self._number(_QUANTITY, row, decimal) or self._number(_SIGNED, row, decimal)
        if self._lacks_exposure(row, value, shares, decimal):
            heading = next((one for one in self.header if _says(_NOTIONAL, one)), "Notional")
            raise DataError(
                f"{name!r} looks like a future or option, whose exposure is its notional. Have "
                f"every line's exposure in a column {heading!r}, and name it with --amount-column."
            )
        if _says(_PERCENT, self.heading) and "%" not in cell:
            value /= 100.0
        is_negative = min(value, shares or 0.0) < 0.0
        return -abs(value) if self._is_short(row, is_negative) else value

    def _lacks_exposure(
        self, row: list[str], value: float, shares: float | None, decimal: str
    ) -> bool:
        """Whether the amount is a derivative's value, which says little of its risk."""
        if _says(_NOTIONAL, self.heading):
            return False
        if notional := self._number(_NOTIONAL, row, decimal):
            return not (value if self.is_weight else math.isclose(value, notional, rel_tol=0.5))
        has_no_value = bool(shares) and not (value or self.is_weight)
        return has_no_value or _says(_DERIVATIVE, *set(row) - {row[self.name]})

    def _is_short(self, row: list[str], is_negative: bool) -> bool:
        for side in self._under(_SIDE, row):
            if re.fullmatch(_SHORT, word(side)):
                return True
            if is_negative or not re.fullmatch(_LONG, word(side)):
                fault = "contradicts a negative number" if is_negative else "is unknown"
                raise DataError(f"the side {side[:40]!r} {fault}. Write long or short.")
            return False
        if is_negative or _says("^short$", *self._under("^(position|(position.?)?type)$", row)):
            return True
        # Under a heading such as Term, "Short" is about taxes or maturities.
        others = self._under("^(?!.*(term|period|duration|maturity|rating))", row)
        unclear = self._under(f"^(pos|position|type|action|transaction)$|{_QUANTITY}", row)
        if (
            _says("^short( sale| sell)?$", *others)
            or _says(rf"(^|\d ?)({_SHORT})$", *unclear)
            or _says("^(?!(no?|f|false|0)$)", *self._under(_SHORT_FLAG, row))
        ):
            raise DataError("a cell may mean short. Give sides in a column Side, or delete it.")
        return False

    def account(self, row: list[str]) -> set[str]:
        """The cells that name a line's account or lot. A line that sums several has none."""
        cells = self._under(f"^(client)?{_ACCOUNT}|{_LOT}", row)
        return {one for one in cells if not _says(rf"{_TOTAL}|^(all|various|multiple)\b", one)}


def _positions(table: _Table, decimal: str, log: Log) -> dict[Hashable, float]:
    """The amounts by series. One error names all the faulty lines."""
    amounts: dict[Hashable, float] = defaultdict(float)
    accounts: dict[Hashable, list[set[object]]] = defaultdict(list)
    faults, block = [], 0  # Some exports repeat the header for each account.
    for number, row in table.body:
        name, text = cell_at(row, table.name), " ".join(filter(None, row))
        try:
            if text == " ".join(filter(None, table.header)):
                block = number
            elif _is_header(row) and not table.names.has(name):
                faults.append(f"line {number}: another table starts. Delete it, or merge the two.")
                break
            elif table.is_no_holding(row, decimal):
                log.decide(f"line {number} ({text[:50]!r}) passed over")
            else:
                series, account = table.names.find(name), {block, *table.account(row)}
                value = table.position(row, decimal)
                if any(account <= other or other <= account for other in accounts[series]):
                    raise DataError(f"{name!r} is repeated. Sum its lines, or add a column Lot.")
                is_sum = math.isclose(value, sum(amounts.values()), rel_tol=1e-3)
                if is_sum and _says(f"^{_TOTAL}$", name):
                    raise DataError(f"{name!r} may be a total. Delete it, or else move it up.")
                if accounts[series]:
                    log.decide(f"the lines of {series} summed")
                amounts[series] += value
                accounts[series].append(account)
        except DataError as error:
            faults.append(f"line {number}: {error}")
    if faults or not amounts:
        more = [f"And {len(faults) - _FAULTS_SHOWN} more."] * (len(faults) > _FAULTS_SHOWN)
        shown = "\n".join(faults[:_FAULTS_SHOWN] + more) or "no positions, only cash or totals."
        raise DataError(f"{table.label}, {shown}")
    return dict(amounts)


def read_positions(
    path: Input, series: Sequence[Hashable], amount_column: str | None = None
) -> tuple[dict[Hashable, float], str]:
    """The amounts by series, and a line that says how they were read."""
    names, log = _Names(series), Log()
    file = open_one_file(path, log)
    tables = {key: _one_a_line(lines, names) for key, lines in read_lines(file, log).items()}
    held = {key: sum(names.is_holding(row) for _, row in tables[key]) for key in tables}
    split = {key: sum(any(map(is_number, row[1:])) for _, row in tables[key]) for key in tables}
    key = max(tables, key=lambda key: (held[key], split[key]), default="")
    if len(key) > 1:  # It names a sheet, and not a separator.
        log.decide(key)
        if len(sheets := [sheet for sheet in tables if held[sheet]]) > 1:
            raise DataError(f"{file.name} has holdings in {listed(sheets)}. Keep one sheet.")
    table = _Table(tables.get(key, []), names, file.name, amount_column)
    log.decide(f"amounts from the column {table.heading[:40] or table.amount + 1!r}")
    if (decimal := table.decimal_mark(key)) == ",":
        log.decide("decimal comma")
    table.check_one_unit(bool(amount_column))
    amounts = _positions(table, decimal, log)
    gross, net = math.fsum(map(abs, amounts.values())), math.fsum(amounts.values())
    totals = f"{counted(len(amounts), 'position')}, gross {gross:,.12g}, net {net:,.12g}"
    return amounts, log.describe(f"{file.name}: {totals}")
