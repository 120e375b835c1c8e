"""The option that a refusal or a warning names settles it, and a wrong option is refused."""

import warnings

import numpy as np
import pytest

import heavytails as ht
from tests.io.tables import dated, random_prices, strict

pytestmark = strict


UP = np.log(1.1)


TWO = dated([10, 11])


WALK = random_prices(names=["A"], rows=100)["A"]


LONG = "date,fund,price\n2024-01-01,1,20\n2024-01-01,2,10\n2024-01-02,1,21\n2024-01-02,2,11\n"


MONTHS = "date,A\n" + "".join(f"01/{m % 12 + 1:02}/{2020 + m // 12},{m + 101}\n" for m in range(14))


# A file, the options that fail, the cause, the remedy, and then the last value.
REMEDIES = {
    "a wrong encoding": (
        TWO.replace("A", "é").encode("cp1252"),
        {"encoding": "utf-8"},
        "not whole utf-8",
        {"encoding": "cp1252"},
        UP,
    ),
    "UTF-32 without a mark": (
        TWO.encode("utf-32-le"),
        {},
        "zero bytes",
        {"encoding": "utf-32-le"},
        UP,
    ),
    "a rare separator": (TWO.replace(",", "~"), {}, "no rows of numbers", {"separator": "~"}, UP),
    "a header too far down": (TWO, {"header": 9}, "ends before line 9", {"header": 1}, UP),
    "several whole numbers": (
        "174,5\n168,2\n",
        {"kind": "values"},
        "174,5",
        {"separator": ","},
        2,
    ),
    "a wrong decimal mark": (
        dated([10.5, 11.55]),
        {"decimal": ","},
        "decimal mark",
        {"decimal": "."},
        UP,
    ),
    "a malformed column": (
        dated([10, 10, 10, 11], [21, "x", 22, 23], header="date,A,B"),
        {},
        "'x' is not a number",
        {"columns": "A"},
        UP,
    ),
    "dates in an unknown spelling": (
        "date,A\nd1 2024,10\nd2 2024,11\n",
        {},
        "is not a date",
        {"date_format": "d%j %Y"},
        UP,
    ),
    "dates in another column": (
        "date,when,A\nx,20240101,10\ny,20240102,11\n",
        {},
        "is not a date",
        {"date_column": "when"},
        UP,
    ),
    "parts that make no date": (
        "year,month,stamp,A\n24,1,20240131,10\n24,2,20240229,11\n",
        {},
        "do not make a date",
        {"date_column": "stamp"},
        UP,
    ),
    "numbered series": (LONG, {"field": "price"}, "two values", {"series_column": "fund"}, UP),
    "several values a day": (TWO + "2024-01-02,12\n", {}, "two values", {"kind": "values"}, 12),
    "a column that names no series": (
        "date,code,A\n2024-01-01,X,10\n2024-01-02,,10\n2024-01-03,X,10\n2024-01-04,X,11\n",
        {},
        "has no 'code'",
        {"series_column": "none"},
        UP,
    ),
    "too thin": (TWO, {"every": 2}, "too few", {"every": 1}, UP),
    "nothing to thin": (dated([0.1, -0.2]), {"every": 2}, "only prices", {"every": 1}, -0.2),
    "a zero": (dated([10, 11, 12, 11, 12, 0]), {}, "Zero", {"kind": "values"}, 0),
    "a gap": (dated([9, 10, *[None] * 4, 11]), {}, "Gaps", {"max_gap": 4}, UP),
    "no dates": (WALK.to_csv(index=False), {}, "without dates", {"kind": "values"}, WALK.iloc[-1]),
    "levels": ((WALK - WALK.iloc[-1]).to_csv(), {}, "levels", {"kind": "values"}, 0),
    "a lost percent sign": (dated(["1%", "-2%", 3]), {}, "percent sign", {"percent": True}, 0.03),
    "monthly dates": (MONTHS, {}, "day first or month", {"day_first": True}, np.log(114 / 113)),
    "a code": (dated([0.1, -0.1, -999]), {}, "a code", {"missing": "x"}, -999),
}


@pytest.mark.parametrize("case", REMEDIES)
def test_the_option_that_a_message_names_settles_its_fault(read, case):
    content, options, cause, remedy, last = REMEDIES[case]
    [flag] = (keyword.replace("_", "-") for keyword in remedy)
    with warnings.catch_warnings(action="error", category=ht.DataWarning):
        with pytest.raises((ht.DataError, ht.DataWarning), match=f"{cause}.*--{flag}"):
            read(content, **options)
        warnings.filterwarnings("ignore", "Jumps")
        assert read(content, **options | remedy).iloc[-1, -1] == pytest.approx(last, abs=1e-14)


def test_dated_and_undated_files_can_be_read_without_dates(write):
    paths = [write(dated([0.1, -0.2])), write("x\n0.3\n-0.1\n", "other.csv")]
    with pytest.raises(ht.DataError, match="--date-column none"):
        ht.read_returns(paths)
    with warnings.catch_warnings(action="error"):
        found = ht.read_returns(paths, date_column="none")
    assert found.to_numpy().tolist() == [[0.1, 0.3], [-0.2, -0.1]]


RNG = np.random.default_rng(5)


# A file, the flag that its refusal must name, the option that settles it, and the last value.
AMBIGUOUS = {
    "day or month first": (
        "date,A\n01/02/2024,10\n02/01/2024,11\n",
        "--day-first",
        {"day_first": True},
        np.log(10 / 11),
    ),
    "year first or last": (
        "date,A\n24-01-11,10\n24-01-12,11\n",
        "--date-format",
        {"date_format": "%y-%m-%d"},
        np.log(1.1),
    ),
    "two prices for a date": (
        dated([10, 11]) + "2024-01-02,12\n",
        "--duplicates",
        {"duplicates": "last"},
        np.log(1.2),
    ),
    "decimals or thousands": (
        "date;A\n2024-01-01;1,250\n2024-01-02;1,375\n",
        "--decimal",
        {"decimal": ",", "kind": "values"},
        1.375,
    ),
    "one number or two": (
        "174,5\n168,2\n",
        "--separator",
        {"separator": "none", "kind": "values"},
        168.2,
    ),
    "prices or values": ("x\n170\n181\n165\n", "--kind", {"kind": "values"}, 165),
    "gross returns": (
        dated(1 + RNG.normal(0, 0.01, 29) * (np.arange(29) < 28)),
        "--kind",
        {"kind": "values"},
        1,
    ),
    "a few gains": (dated([0.01, 0.012, 0.009, 0.013]), "--kind", {"kind": "returns"}, 0.013),
    "dated draws": (dated([*RNG.lognormal(size=99), 7]), "--kind", {"kind": "values"}, 7),
    "a word among numbers": (
        dated([10, "closed", 11, 12]),
        "--missing",
        {"missing": "closed"},
        np.log(12 / 11),
    ),
    "which number of a long table": (
        "date,ticker,a,b\n2024-01-01,X,1,10\n2024-01-01,Y,2,20\n2024-01-02,X,3,11\n2024-01-02,Y,4,22\n",
        "--field",
        {"field": "b"},
        np.log(1.1),
    ),
    "dates of their own": (
        "d1,A,d2,B\n2024-01-01,10,2024-02-01,20\n2024-01-02,11,2024-02-02,21\n",
        "--date-column",
        {"date_column": "d2"},
        np.log(1.05),
    ),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_an_ambiguous_file_is_refused_with_the_flag_that_settles_it(read, case):
    text, flag, options, last = AMBIGUOUS[case]
    with pytest.raises(ht.DataError, match=flag):
        read(text)
    assert read(text, **options).iloc[-1, -1] == pytest.approx(last, rel=1e-14)


@pytest.mark.parametrize(
    "options",
    [
        {"kind": "price"},
        {"returns": "pct"},
        {"max_gap": -1},
        {"every": 0},
        {"every": 1.5},
        {"decimal": ";"},
        {"separator": "ab"},
        {"encoding": "hex"},
        {"columns": []},
        {"columns": "Z"},
        {"field": "Z"},
        {"date_column": "Z"},
        {"series_column": "Z"},
    ],
    ids=str,
)
def test_a_wrong_option_is_refused_by_name(read, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}="):
        read(dated([10, 11]), **options)
