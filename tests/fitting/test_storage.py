import datetime
import gzip
import io
import json
import math
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import heavytails as ht
from heavytails.fitting.storage.tables import VERSION
from tests.fits import reported

RNG = np.random.default_rng(3)
DATA = {"heavy": RNG.standard_t(3, 400), "uniform": RNG.random(300), "flat": np.ones(9), "é\n": []}
# Never rewrite these. Each is named after its format, and has beside it the table that it held.
KEPT = sorted(Path(__file__).with_name("saved").glob("*.json.gz"))


@pytest.fixture
def saved(tmp_path):
    ht.fit_many(DATA, ["t", "dpu"]).save(tmp_path / "table.fits")
    return tmp_path / "table.fits"


def reloaded(table, folder):
    table.save(folder / "again")
    return ht.load(folder / "again")


@pytest.mark.parametrize("filter", [None, "garch"])
def test_round_trip_is_exact(tmp_path, filter):
    options = {"utp": {"bounds": (-99.0, 99.0)}, "t": {"fixed": {"df": math.inf}}}
    table = ht.fit_many(DATA, ["t", "dpu", "utp", "tsp"], options=options, filter=filter)
    loaded = reloaded(reloaded(table, tmp_path), tmp_path)
    assert_frame_equal(loaded.to_frame(), table.to_frame(), check_exact=True)
    for key in table:
        assert loaded[key]._spec == table[key]._spec
        assert loaded[key]._results.model.options == table[key]._results.model.options
        assert reported(loaded[key]) == reported(table[key])


def test_a_file_of_every_version_is_kept():
    headers = [json.loads(gzip.decompress(path.read_bytes()).splitlines()[0]) for path in KEPT]
    assert {header["version"] for header in headers} == set(range(1, VERSION + 1))


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
@pytest.mark.parametrize("path", KEPT, ids=lambda path: path.name)
def test_kept_files_open_whole(path):
    table = ht.load(path)
    held = pd.read_csv(str(path).replace(".json.gz", ".csv"))
    assert table.risk(0.99)["value_at_risk"].tolist() == pytest.approx(
        held.pop("value_at_risk").tolist(), rel=1e-8, nan_ok=True
    )
    text = io.StringIO(table.to_frame().to_csv(index=False))
    found = pd.read_csv(text)
    assert_frame_equal(found[held.columns], held, rtol=1e-15, atol=0)


def test_names_keep_their_types(tmp_path):
    moment = pd.Timestamp("2020-03-01 10:00", tz="Europe/Paris")
    names = [7, "7", 2.5, math.inf, None, ("a", (1, 2)), b"x", datetime.date(2020, 1, 2), moment]
    loaded = reloaded(ht.fit_many(dict.fromkeys(names, DATA["heavy"]), "normal"), tmp_path)
    assert list(map(repr, loaded.series)) == list(map(repr, names))


def test_a_name_that_cannot_be_saved_spoils_no_earlier_file(saved):
    before = saved.read_bytes()
    with pytest.raises(ht.DataError, match="Cannot save frozenset"):
        ht.fit_many({frozenset(): DATA["heavy"]}, "normal").save(saved)
    assert (saved.read_bytes(), list(saved.parent.iterdir())) == (before, [saved])


def test_the_file_is_standard_json(saved):
    for line in gzip.decompress(saved.read_bytes()).splitlines():
        assert isinstance(json.loads(line, parse_constant=pytest.fail), dict)


def test_a_loaded_fit_needs_its_sample_again(saved):
    fit = ht.load(saved)["heavy", "t"]
    with pytest.raises(ht.DataError, match="data="):
        fit.gof(19, 0)
    assert_frame_equal(fit.gof(19, 0, data=DATA["heavy"]), ht.fit(DATA["heavy"], "t").gof(19, 0))


def test_any_cut_or_flipped_byte_is_noticed(saved):
    whole = saved.read_bytes()
    flipped = [
        whole[:i] + bytes([whole[i] ^ 0x55]) + whole[i + 1 :] for i in range(10, len(whole), 7)
    ]
    for content in [*(whole[:size] for size in range(0, len(whole), 7)), *flipped]:
        saved.write_bytes(content)
        with pytest.raises(ht.DataError, match=r"damaged|not a table"):
            ht.load(saved)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b'"version":%d' % VERSION, b'"version":99', "newer version"),
        (b'"family":"dpu"', b'"family":"dpu2"', "newer version"),
        (b"heavytails-fits", b"something", "not a table"),
        (b'"flat",', b"", "damaged"),
    ],
)
def test_other_files_are_refused(saved, old, new, words):
    saved.write_bytes(gzip.compress(gzip.decompress(saved.read_bytes()).replace(old, new)))
    with pytest.raises(ht.DataError, match=words):
        ht.load(saved)


@pytest.mark.parametrize(
    ("pattern", "new"),
    [
        (rb'"shocks":\[[^]]*\]', b'"shocks":[]'),
        (rb'"alphas":\[[^]]*\],"shocks":\[[^]]*\]', b'"alphas":[],"shocks":[]'),
        (rb'"filter_state":\{[^}]*\}', b'"filter_state":[0.0,1.0,1.0]'),
        (rb'"variance":', b'"variance":-'),
        (rb'"loglik":[^,]*', b'"loglik":null'),
        (rb'"nobs":\d+', b'"nobs":"many"'),
        (rb'"status":"\w+"', b'"status":"fine"'),
        (rb'"flags":\[[^]]*\]', b'"flags":"ties"'),
        (rb'"df":[^,]*,', b""),
        (rb'"law":"StudentT",', b""),
        (rb'"tails":\[\[[^,]*,', b'"tails":[['),
    ],
)
def test_a_record_that_no_release_wrote_is_refused(saved, pattern, new):
    ht.fit_many(DATA, "t", filter="garch").save(saved)
    spoilt, count = re.subn(pattern, new, gzip.decompress(saved.read_bytes()), count=1)
    assert count == 1
    saved.write_bytes(gzip.compress(spoilt))
    with pytest.raises(ht.DataError, match="damaged"):
        ht.load(saved)


def test_a_table_opens_with_options_that_a_new_fit_would_refuse(saved):
    expected, content = ht.load(saved).to_frame(), gzip.decompress(saved.read_bytes())
    changed = content.replace(b'{"dict":[]}', b'{"dict":[["symmetric",1]]}', 1)
    assert changed != content
    saved.write_bytes(gzip.compress(changed))
    assert_frame_equal(ht.load(saved).to_frame(), expected)


def test_a_distribution_among_the_options_is_saved(tmp_path):
    options = {"method": "em", "start": ht.LaplaceWeibull(0.5, 1.0, 1.0, 2.0)}
    table = ht.fit_many(DATA, "laplace_weibull", options={"laplace_weibull": options})
    assert reloaded(table, tmp_path)["heavy", "laplace_weibull"]._results.model.options == options


def test_distributions_and_filters_pickled_by_the_first_release_open():
    folder = Path(__file__).with_name("saved")
    expected = json.loads((folder / "0.1.0-pickled.json").read_text())
    found = pickle.loads((folder / "0.1.0.pickle").read_bytes())
    assert list(map(repr, found)) == [text for text, _ in expected]
    for one, (_, figure) in zip(found, expected, strict=True):
        if isinstance(one, ht.Distribution):
            assert one.ppf(0.3) == pytest.approx(figure, rel=1e-9)
        else:
            volatility = ht.fit(DATA["heavy"], "normal", filter=one).volatility
            assert volatility == pytest.approx(figure, rel=1e-4)


def test_the_size_limit_holds(saved, monkeypatch):
    monkeypatch.setenv("HEAVYTAILS_MAX_BYTES", "500")
    with pytest.raises(ht.DataError, match="over the limit of 500"):
        ht.load(saved)


def test_weights_keep_the_meaning_that_they_were_saved_with(tmp_path):
    """They were counts before format 3."""
    folder, days = Path(__file__).with_name("saved"), np.arange(300)
    returns = ht.example_returns()[["USD", "CHF"]].dropna().round(6)["USD"]
    for name, x, size in (
        ("0.2.0/weighted", returns[-300:], np.sum(days + 1) / 256),
        ("3-weighted", returns[-120:], 100),
    ):
        fit = reloaded(ht.load(folder / f"{name}.json.gz"), tmp_path)["USD", "normal"]
        error = fit.stderr(method="information", data=x).iloc[0]
        assert fit.nobs == round(size)
        assert error == pytest.approx(fit.dist.std() / math.sqrt(size), rel=1e-3)
