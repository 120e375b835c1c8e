"""Ways to pack a file, and to write a table of prices as libraries do."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.txt", "Prices.")
        archive.writestr("prices/data.csv", content)
    return packed.getvalue()


def zstandard(content):
    return pa.compress(content, "zstd", asbytes=True)


PACKINGS = [bytes, bytes, bytes, gzip.compress, bz2.compress, lzma.compress, zipped, zstandard]


def as_long(prices):
    return prices.reset_index().melt("Date", var_name="ticker", value_name="close")


def as_bars(prices):
    fields = {"Open": 0.99, "High": 1.02, "Low": 0.98, "Close": 1.01, "Adj Close": 1, "Volume": 900}
    wobble = np.exp(np.arange(len(prices)) % 3 / 1000)
    bars = {name: prices.mul(wobble * k if k != 1 else 1, axis=0) for name, k in fields.items()}
    return pd.concat(bars, axis=1, names=["Price", "Ticker"])


def flat_bars(prices):
    bars = as_bars(prices)
    return bars.set_axis([f"{ticker}.{field}" for field, ticker in bars], axis=1)


WRITERS = {
    "parquet": lambda prices, path: prices.to_parquet(path),
    "parquet-zone": lambda prices, path: prices.tz_localize("Asia/Tokyo").to_parquet(path),
    "parquet-periods": lambda prices, path: prices.to_period("D").to_parquet(path),
    "parquet-unnamed": lambda prices, path: prices.rename_axis(None).to_parquet(path),
    "parquet-nullable": lambda prices, path: prices.convert_dtypes().to_parquet(path),
    "parquet-long": lambda prices, path: as_long(prices).dropna().to_parquet(path),
    "parquet-two-keys": lambda prices, path: (
        as_long(prices)
        .astype({"ticker": "category"})
        .set_index(["ticker", "Date"])
        .to_parquet(path)
    ),
    "parquet-bars": lambda prices, path: as_bars(prices).to_parquet(path),
    "parquet-decimal": lambda prices, path: (
        pl.from_pandas(prices.reset_index())
        .cast({"Date": pl.Date, **dict.fromkeys(prices, pl.Decimal(12, 2))})
        .write_parquet(path)
    ),
    "feather": lambda prices, path: prices.to_feather(path),
    "excel": lambda prices, path: prices.to_excel(path, engine="openpyxl"),
    "excel-offset": lambda prices, path: prices.to_excel(
        path, startrow=3, startcol=2, engine="openpyxl"
    ),
    "excel-long": lambda prices, path: as_long(prices).to_excel(path, engine="openpyxl"),
    "excel-bars": lambda prices, path: as_bars(prices).to_excel(path, engine="openpyxl"),
    "csv-bars": lambda prices, path: as_bars(prices).to_csv(path),
    "csv-bars-by-ticker": lambda prices, path: (
        as_bars(prices).swaplevel(axis=1)[list(prices)].to_csv(path)
    ),
    "csv-flat-bars": lambda prices, path: flat_bars(prices).to_csv(path),
    "csv-long-bars": lambda prices, path: as_bars(prices).stack(future_stack=True).to_csv(path),
    "csv-row-a-series": lambda prices, path: prices.T.to_csv(path),
    "csv-from-r": lambda prices, path: prices.to_csv(path, index_label=False, na_rep="NA"),
    "spaces": lambda prices, path: path.write(prices.reset_index().to_string(index=False).encode()),
}
