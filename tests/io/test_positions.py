from pathlib import Path

import pandas as pd
import pytest

from heavytails import DataError
from heavytails.io.positions import read_positions

SERIES = ["IBM", "XOM", "NA", "BRK B", "USD", "0700", "N", "Rio  Tinto"]
CASES = Path(__file__).parent / "cases" / "positions"
BOOK = {"IBM": 2000000.0, "XOM": -1250.5}


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8", column=None, series=SERIES):
        (tmp_path / "book.csv").write_bytes(text.encode(encoding))
        return read_positions(tmp_path / "book.csv", series, column)[0]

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
        "Ticker,L/S,Amount\nIBM,Bought,2000000\nXOM,Sold,1250.5\n",
        "Ticker,long_short,Value\nIBM,,2000000\nXOM,SS,1250.5\n",
        "Ticker,Long/Short Term,Value\n,,USD\nIBM,Short,2e6\nXOM,,-1250.5\nTotal Equities,,1\n",
        "Ticker,Type,Value\nIBM,Cash,2000000\nXOM,Short,1250.5\n",
        "Ticker,Term,Advice,Value\nIBM,Short,Sell,2000000\nXOM,Long,Buy,-1250.5\n",
        "Ticker,Shares Change,Shares,Value\nIBM,-5,9,2000000\nXOM,5,(3),1250.5\n",
        "Ticker,Position,Price,Value\nIBM,9,1,2000000\nXOM,-3,1,1250.5\n",
        "Ticker,Pos,Value\nIBM,9,2000000\nXOM,-3,1250.5\n",
        "Ticker,Nominal,Value\nIBM,9,2000000\nXOM,-3,1250.5\n",
        "Ticker,Weight (%),Value\nIBM,99.9,2000000\nXOM,-0.1,1250.5\n",
        "Ticker,Dir,Value\nIBM,L,2000000\nXOM,S,1250.5\n",
        "Ticker,Short,Value\nIBM,no,2000000\nXOM,yes,-1250.5\n",
        "Ticker,Amount,Price,Value\nIBM,9,1,2000000\nXOM,3,1,-1250.5\n",
        "Ticker,Value (Cost),Value\nIBM,9,2000000\nXOM,3,-1250.5\n",
        "Ticker,Ccy,Value (Local),Value (USD)\nIBM,JPY,9,2000000\nXOM,USD,3,-1250.5\n",
        "Ticker,Ccy,Value in EUR\nIBM,JPY,2000000\nXOM,USD,-1250.5\n",
        "#,Ticker,Value\n1,IBM,2000000\n2,XOM,-1250.5\n,,1998749.5\n",
        "Ticker,Acquired,Value\nIBM,2020-01-02,1e6\nXOM,2020-01-02,-1250.5\nIBM,2021-01-04,1e6\n",
        "Account,Ticker,Value\nA,IBM,2e6\nA Total,,2e6\nB,XOM,-1250.5\nGrand Total,,1998749.5\n",
        "IBM,2000000\nCash,7\nXOM,-1250.5\nUSD Cash,7\nNet Total:,9\n",
        "IBM,2000000\nXOM,-1250.5\nPrices are delayed, and may be wrong.\n",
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
    assert read("Rio  Tinto,5") == {"Rio  Tinto": 5}
    assert read("Name;Kurs;Wert\nIBM;1,25;1.500") == {"IBM": 1500}
    assert read("Ticker,weight_pct,Currency\nIBM,60,USD\nXOM,40,JPY") == {"IBM": 0.6, "XOM": 0.4}


def test_series_called_cash_and_total(read):
    series, both = ["IBM", "CASH", "TOTAL"], {"CASH": 5, "TOTAL": 7}
    assert read("CASH,5\nTOTAL,7\nCash,1\nTotal,13", series=series) == both
    lines = "Symbol,Qty,Value\nCASH,1,5\nTOTAL,1,7\nCASH,--,1\nCASH,4,4\nTOTAL,,13"
    assert read(lines, series=series) == both
    with pytest.raises(DataError, match="may be a total"):
        read("IBM,5\nTOTAL,5", series=series)
    assert read("TOTAL,5\nIBM,5", series=series) == {"TOTAL": 5, "IBM": 5}


def read_case(name, column=None):
    return read_positions(CASES / f"{name}.csv", ["ACME", "BOLT", "CORE"], column)


@pytest.mark.parametrize(
    ("name", "amounts"),
    [
        ("rating-sell-flips-sign", [120000, 90000, 15500]),
        ("size-s-flips-sign", [120000, 90000, 15500]),
        ("negative-quantity", [120000, -90000]),
        ("holding-beside-current-value", [120000, 90000, 15500]),
        ("current-value", [120000, 90000]),
        ("cash-and-account-total", [120000, 90000]),
        ("two-accounts", [120000, 90000]),
        ("weight-percent-header", [0.5, 0.3, 0.2]),
        ("last-name-equals-ticker", [120000, 90000, 15500]),
        ("sweep-fund-and-disclaimer", [120000, -90000, 15500]),
        ("header-for-each-account", [120000, -90000]),
        ("german-depot", [120000.5, 90000]),
    ],
)
def test_an_export_is_read(name, amounts):
    found, description = read_case(name)
    assert found == dict(zip(["ACME", "BOLT", "CORE"], amounts, strict=False))
    assert f"gross {sum(map(abs, amounts)):,.9g}, net {sum(amounts):,.9g};" in description


def test_what_is_passed_over_or_summed_is_said():
    description = read_case("sweep-fund-and-disclaimer")[1]
    for part in ("'Current Value'", "MMKXX", "Pending Activity", "ACME summed"):
        assert part in description


@pytest.mark.parametrize(
    ("name", "column", "amounts"),
    [
        ("degiro-dutch", "Waarde in EUR", [109090.91, 90000]),
        ("futures-zero-market-value", "Notional Value", [120000, 90000, -200000]),
        ("fund-holdings", "Notional Value", [120000, 90000, -200000]),
    ],
)
def test_a_refusal_names_the_column_that_works(name, column, amounts):
    with pytest.raises(DataError, match=f"{column}.*--amount-column"):
        read_case(name)
    assert list(read_case(name, column.lower())[0].values()) == amounts


@pytest.mark.parametrize(
    ("name", "column", "message"),
    [
        ("cost-taken-for-value", None, "Symbol, Quantity, Average Cost"),
        ("currency-column", None, "EUR, JPY, USD"),
        ("currency-column", "Value", "currencies"),
        ("degiro-dutch", "6", "currencies"),
        ("futures-zero-market-value", "Market Value", "notional"),
        ("futures-zero-market-value", "Weight (%)", "notional"),
        ("two-accounts", "Worth", "It has Account, Symbol, Market Value"),
    ],
)
def test_an_export_is_refused(name, column, message):
    with pytest.raises(DataError, match=message):
        read_case(name, column)


@pytest.mark.parametrize(
    ("text", "remedied", "column"),
    [
        ("IBM,9,5", "IBM,9,5", "3"),
        ("Symbol,Ccy,Value,Home\nIBM,JPY,9,5\nN,USD,0,0", None, "Home"),
        (
            "Symbol,Ccy,Value\nIBM,JPY,5\nN,USD,0",
            "Symbol,Ccy,Value (USD)\nIBM,JPY,5\nN,USD,0",
            None,
        ),
        ("Symbol,Shares\nIBM,9", "Symbol,Shares,Value\nIBM,9,5", None),
        ("Symbol,Value\nIBM,2\nIBM,3", "Symbol,Value,Lot\nIBM,2,1\nIBM,3,2", None),
        ("Symbol,Type,Value\nIBM,Call,1", "Symbol,Type,Value,Notional\nIBM,Call,1,5", "Notional"),
        (
            "Symbol,Bet,Value\nIBM,Long,5\nN,Short,0",
            "Symbol,Side,Value\nIBM,Long,5\nN,Short,0",
            None,
        ),
    ],
)
def test_a_remedy_works(read, text, remedied, column):
    with pytest.raises(DataError):
        read(text)
    assert read(remedied or text, column=column)["IBM"] == 5


def test_a_workbook_of_several_accounts_is_refused(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name in BOOK:
            pd.DataFrame({"ticker": [name], "value": [1.0]}).to_excel(book, sheet_name=name)
    with pytest.raises(DataError, match="one sheet"):
        read_positions(tmp_path / "book.xlsx", SERIES)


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
        ("IBM,1\nXOM,2\nibm,3", "line 3: 'ibm' is repeated"),
        ("IBMM,1\nXOM,2", r"line 1: no series is named 'IBMM' \(did you mean 'IBM'\?\)"),
        ("name,value\nIBM,1\nMAX,2", "line 3: no series is named 'MAX'"),
        ("AAA,1\nBBB,2", "(?s)'AAA'.*line 2: no series is named 'BBB'"),
        ("IBM,lots\nXOM,2", "line 1: the amount of 'IBM' is 'lots', not a number"),
        ("IBM,1\nXOM,n/a\nN,inf\nNA", "(?s)'XOM' is missing.*'N' is 'inf'.*'NA' is missing"),
        ("IBM,1\nNA,1\nXOM 2", "line 3: no series is named 'XOM 2'"),
        ("IBM,1\nNA,1\nXON 2", "line 3: no series is named 'XON 2'"),
        ("IBM,1\n,2\nXOM,3", "line 2: no series is named ''"),
        ("IBM,XOM,ZZZ\n1,2,3", "no series is named 'ZZZ'"),
        ("IBM;1.500\nXOM;2.000", "'1.500' could stand for decimals or thousands"),
        ("name,value\nIBM,2,000", "more cells"),
        ("IBM,2,5\nXOM,1", "--amount-column"),
        ("ticker,shares\nIBM,100", "money or weights"),
        ("IBM,$5\nXOM,€6", "different units"),
        ("IBM,50%\nXOM,50", "different units"),
        ("IBM,100 USD\nXOM,5000 JPY", "different units"),
        ("IBM,100\nXOM,5000 JPY", "different units"),
        ("Symbol,Unit,Value\nIBM,GBP,1\nXOM,GBp,2", "currencies"),
        ("Symbol,Quantity,Close\nIBM,1,2", "--amount-column"),
        ("Symbol,Shares,Date\nIBM,1,20240102", "--amount-column"),
        ("Symbol,Position,Avg Price\nIBM,1,2", "--amount-column"),
        ("Symbol,Cost\nIBM,1", "--amount-column"),
        ("Symbol,Value,Value\nIBM,1,2", "--amount-column"),
        ("Symbol,IBM,XOM\nShares,1,2", "--amount-column"),
        ("Symbol,Side,Value\nIBM,Flat,1", "unknown"),
        ("Symbol,Side,Value\nIBM,Long,-1", "contradicts"),
        ("Symbol,Type,Value\nIBM,sell,1", "Side"),
        ("Symbol,Value\nIBM,1\nShort positions\nXOM,2", "minus sign"),
        ("Symbol,Qty,Value\nIBM,3,0", "notional"),
        ("Symbol,Value,Exposure\nIBM,300,90000", "notional"),
        ("Symbol,Description,Value\nIBM,IBM JAN 17 2025 $200 PUT,300", "option"),
        ("Date,Symbol,Value\n2024-01-02,IBM,1\n2024-01-03,IBM,2", "repeated"),
        ("Symbol,Acquired,Value\nIBM,Various,3\nIBM,2024-01-02,1\nIBM,2024-01-03,2", "repeated"),
        ("Account,Symbol,Value\nA,IBM,1\nB,IBM,2\nTotal,IBM,3", "repeated"),
        ("Symbol,Value\nIBM,1\nTrade Date,Symbol\n2024-01-02,XOM", "another table"),
        ("Symbol,Type,Qty,Value\nIBM,Cash,1,5\nZZZ,Cash,2,7", "'ZZZ'"),
        ("Symbol,Name,Value\nIBM,,5\nCOWZ,Cash Cows ETF,7", "'COWZ'"),
        ("Symbol,Qty,Value\nIBM,1,5\nCASH,2,70", "'CASH'"),
        ("IBM,5\nTotal Stock Market,7", "'Total Stock Market'"),
        ("Symbol,Value\nCash,5", "no positions"),
        ("Symbol,Value\nUSD holdings\nIBM,5\nJPY holdings\nXOM,500", "currencies"),
        ("Symbol,Qty,Value\nIBM,10 S,100", "Side"),
        ("Symbol,Short\nIBM,100", "--amount-column"),
        ("Symbol,Px\nIBM,100", "--amount-column"),
        ("Symbol,Open\nIBM,100", "--amount-column"),
        ("Symbol,BookValue\nIBM,100", "--amount-column"),
        ("Symbol,Is Short,Value\nIBM,FALSE,1\nXOM,TRUE,2", "line 3: .*Side"),
        ("Symbol,Transaction,Value\nIBM,Buy,1\nXOM,Sell,2", "line 3: .*Side"),
        ("Symbol,Value\n,1", "no positions"),
        ("Short positions\nSymbol,Value\nIBM,1", "minus sign"),
        ("", "book.csv"),
        ("ticker,value\n", "has no positions"),
    ],
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(DataError, match=message):
        read(text)
