"""The one way from files to returns: scan, schema, load.

1. Each file is scanned into a `Fragment`: its layout, the names of its series and its dates.
2. A `Dataset` combines the fragments into one `Schema`, and knows which file holds which series.
3. A `Piece` of the dataset is loaded: its series are read, joined and turned into returns.

`read_returns` loads all the series as one piece, and `fit_parquet` a few at a time.
"""
