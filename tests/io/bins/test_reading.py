import io
from math import inf

import pandas as pd
import pytest

from heavytails import DataError
from heavytails.io.bins.reading import read_bins

OPEN = [-inf, 10, 20, inf]
LABELS = "10 to 20,5\n20 to 30,6\n30 to 40,7\n40 to 50,3\n"


def read(text, **keywords):
    return read_bins(io.StringIO(text), **keywords)


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("lower,upper,count\n,10,4\n10,20,5\n20,,6\n", OPEN),
        (",10,4\n10,20,5\n20,,6\n", OPEN),
        ("lower,upper,count\n20,inf,6\n10,20,5\n-inf,10,4\n", OPEN),
        ("n,mean,upper,lower\n4,3.5,10,\n5,15,20,10\n6,40,and over,20\n", OPEN),
        (
            ",group,from,to,people\n0,All races,,10,4\n1,All races,10,20,5\n2,All races,20,,6\n",
            OPEN,
        ),
        ("lower,upper,count\n,10,4\n10,20,5\n20,,6\nTotal,,15\n", OPEN),
        ("upper,count\n10,4\n20,5\n,6\n", OPEN),
        ("lower,count\n0,4\n10,5\n20,6\n", [0, 10, 20, inf]),
        ("0,10,4\n10,20,5\n20,30,6\n", [0, 10, 20, 30]),
        ("Size,Firms\nTotal,15\nunder 10,4\n10 to under 20,5\n20 or more,6\n", OPEN),
        ("age,n\n0-9,4\n10-19,5\n20+,6\n", [0, 10, 20, inf]),
        ('bin,count\n"(-inf, -0.5]",4\n"(-0.5, 0.5]",5\n"(0.5, inf]",6\n', [-inf, -0.5, 0.5, inf]),
        ("return,days\n-2% to -1%,4\n-1%-0%,5\n0% to 1%,6\n", [-0.02, -0.01, 0, 0.01]),
        ("return,days\n-2 to -1%,4\n-1-0%,5\n0-1%,6\n", [-0.02, -0.01, 0, 0.01]),
        ("pay,n\n25-50k,4\n50-100k,5\n100k+,6\n", [25_000, 50_000, 100_000, inf]),
        ("pay,n\n500-1k,4\n1-2k,5\n2k-1M,6\n", [500, 1000, 2000, 1e6]),
        ("Klasse;Anzahl\n0-1.000;4\n1.000-2.500;5\n2.500+;6\n", [0, 1000, 2500, inf]),
        (
            'Income,Households\n"Under $5,000",4\n"$5,000 to $9,999",5\n"$10,000 and over",6\n',
            [-inf, 5000, 10000, inf],
        ),
    ],
)
def test_layouts(text, edges):
    found = read(text)
    assert (found.first.tolist(), found.second.tolist()) == (edges, [4, 5, 6])
    assert not found.are_percentiles


@pytest.mark.parametrize("levels", [(10, 50, 90), (0.1, 0.5, 0.9), ("P10", "P50", "P90")])
def test_percentiles(levels):
    rows = "".join(f"{level},{value}\n" for level, value in zip(levels, (1, 2, 4), strict=True))
    found = read(f"percentile,income\n{rows}")
    assert found.are_percentiles
    assert (found.first.tolist(), found.second.tolist()) == ([10, 50, 90], [1, 2, 4])


def test_the_column_of_counts_is_chosen_and_never_guessed():
    text = "lower,upper,men,women\n0,1,3,6\n1,2,4,7\n"
    with pytest.raises(DataError, match=r"men.*women.*--columns"):
        read(text)
    assert read(text, columns="women").second.tolist() == [6, 7]


def test_a_workbook(tmp_path):
    table = {"lower": [None, 10, 20], "upper": [10, 20, None], "count": [4, 5, 6]}
    pd.DataFrame(table).to_excel(tmp_path / "bins.xlsx", index=False)
    assert read_bins(tmp_path / "bins.xlsx").first.tolist() == OPEN


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lower,upper,count\n0,10,4\n8,20,5\n", "line 3.*from 8 overlaps.*ends at 10"),
        ("lower,upper,count\n0,10,4\n15,20,5\n", "line 3: no bin covers 10 to 15"),
        ("lower,upper,count\n0,10,4\n10,20,-5\n", "line 3.*is -5"),
        ("lower,upper,count\n0,10,\n10,20,5\n20,30,1\n", "line 2.*missing"),
        ("lower,upper,count\n0,,4\n10,20,5\n20,30,1\n", "line 2.*lacks an edge"),
        ("lower,upper,count\n10,0,4\n10,20,5\n", "line 2.*no width"),
        (f"Income,N\nUnder 10,about 4\n{LABELS}", "'Under 10' has no number"),
        (f"Income,N\n{LABELS}50 and over,\n", "'50 and over' has no number"),
        (f"Income,N\n{LABELS}rich,4\n", "line 6: 'rich' is not a bin"),
        ("lower,upper,count\n0,10,4\n10,20,5\nover 20,,6\n", "line 4: the edge 'over 20'"),
        ("lower,upper,count\nunder 10,,4\n10,20,5\n20,30,6\n", "'under 10'"),
        ("percentile,value\n10,1\n50,\n90,3\n", "line 3: a number is missing"),
        ("Date,Close\n2020-01-01,3\n2020-01-02,4\n", "table of bins"),
    ],
)
def test_errors_name_the_line_and_the_cause(text, words):
    with pytest.raises(DataError, match=words):
        read(text)


def test_a_workbooks_last_bin_is_not_taken_for_a_footnote(tmp_path):
    table = {"Income": ["0 to 10", "10 to 20", "20 and over"], "N": [4, 5, None]}
    pd.DataFrame(table).to_excel(tmp_path / "bins.xlsx", index=False)
    with pytest.raises(DataError, match="'20 and over' has no number"):
        read_bins(tmp_path / "bins.xlsx")
