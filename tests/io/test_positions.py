import pandas as pd
import pytest

from heavytails import DataError
from heavytails.io.positions import read_positions

SERIES = ["IBM", "XOM", "NA", "BRK B", "USD", "0700", "N"]
BOOK = {"IBM": 2000000.0, "XOM": -1250.5}


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        (tmp_path / "book.csv").write_bytes(text.encode(encoding))
        return read_positions(tmp_path / "book.csv", SERIES)[0]

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        "IBM,2000000\nXOM,-1250.5",
        "\ufeffTicker,Position\r\n ibm , 2e6\r\n\r\nXom,\u22121250.50\r\n",
        "My book, 31 August\nRun;2012\n\nName;Wert\nIBM;2.000.000 €\nXOM;-1.250,50 €\nSumme;1",
        'Symbol,Value\nIBM,"$2,000,000.00"\nXOM,"($1,250.50)"\nTotal,"$1,998,749.50"\nSource: me\n',
        "IBM\t2 000 000\nXOM\t-1 250,5\n",
        "IBM   2M\n# XOM 5\nXOM -1250.5\n",
        "IBM: 2000000\nXOM: -1250.5\n",
        "sep=|\nIBM|2000000\nXOM|-1250.5\n",
        "IBM,XOM\n2000000,-1250.5\n",
        "Date,IBM,XOM\n2012-08-31,2000000,-1250.5\n",
        "amount,stock\n2000000,IBM\n-1250.5,XOM\n",
        ",ticker,size\n0,IBM,2000000\n1,XOM,-1250.5\n",
        ",0\nIBM,2000000\nXOM,-1250.5\n",
        "Currency,Ticker,Position,Price,Market Value\nUSD,IBM,10,2,2000000\nUSD,XOM,-9,8,-1250.5\n",
        "Ticker,Side,Amount\nIBM,Long,2000000\nXOM,Short,1250.5\n",
        "Ticker,Size,Amount\nIBM,L,2000000\nXOM,S,-1250.5\n",
    ],
)
def test_a_book_is_read_however_it_is_written(read, text):
    assert read(text) == BOOK


def test_other_encodings_names_and_units(read):
    assert read("IBM,2000000\nXOM,-1250.5", "utf-16") == BOOK
    assert read("NA,25%\nBRK B,80%\n0700,-5%\nN,0") == {
        "NA": 0.25,
        "BRK B": 0.8,
        "0700": -0.05,
        "N": 0,
    }
    assert read('IBM,"2,000"\nXOM,5') == {"IBM": 2000, "XOM": 5}
    assert read("IBM;0,250") == {"IBM": 0.25}


@pytest.mark.parametrize("suffix", [".xlsx", ".parquet", ".csv.gz"])
def test_other_formats(tmp_path, suffix):
    frame, path = (
        pd.DataFrame({"ticker": [*BOOK], "value": [*BOOK.values()]}),
        tmp_path / f"b{suffix}",
    )
    {".xlsx": frame.to_excel, ".parquet": frame.to_parquet}.get(suffix, frame.to_csv)(path)
    assert read_positions(path, SERIES)[0] == BOOK


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("IBM,1\nXOM,2\nibm,3", "line 3: 'ibm' is repeated from line 1"),
        ("IBMM,1\nXOM,2", r"line 1: no series is named 'IBMM' \(did you mean 'IBM'\?\)"),
        ("name,value\nIBM,1\nMAX,2", "line 3: no series is named 'MAX'"),
        ("AAA,1\nBBB,2", "'AAA'; line 2: no series is named 'BBB'"),
        ("IBM,lots\nXOM,2", "line 1: the amount of 'IBM' is 'lots', not a number"),
        ("IBM,1\nXOM,n/a\nN,inf\nNA", "'XOM' is missing.*'N' is 'inf'.*'NA' is missing"),
        ("IBM,1\nNA,1\nXOM 2", "line 3: no series is named 'XOM 2'"),
        ("IBM,1\nNA,1\nXON 2", "line 3: no series is named 'XON 2'"),
        ("IBM,1\n,2\nXOM,3", "line 2: no series is named ''"),
        ("IBM,XOM,ZZZ\n1,2,3", "no series is named 'ZZZ'"),
        ("IBM;1.500\nXOM;2.000", "'1.500' could stand for decimals or thousands"),
        ("name,value\nIBM,2,000", "more cells than the header"),
        ("IBM,2,5\nXOM,1", "several numbers on a line"),
        ("ticker,shares\nIBM,100", "positions are money or weights"),
        ("IBM,$5\nXOM,€6", "different units"),
        ("IBM,50%\nXOM,50", "different units"),
        ("", "book.csv"),
        ("ticker,value\n", "has no positions"),
    ],
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(DataError, match=message):
        read(text)
