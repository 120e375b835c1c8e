"""Run each paper's script as its reader would, and hold it to the published numbers."""

import runpy
import sys
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

from tests.shared_data import data_path

matplotlib.use("Agg")

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a script, and give its rows by heading and name. A .csv is one of the papers' files."""
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.chdir(tmp_path)

    def run_script(name, *arguments):
        given = (data_path(f"papers/{one}") if one.endswith(".csv") else one for one in arguments)
        monkeypatch.setattr(sys, "argv", [name, *map(str, given), "--figure", "figure.png"])
        tables = runpy.run_path(str(EXAMPLES / name), run_name="__main__").get("tables", {})
        assert plt.imread("figure.png").std() > 0.05
        return {heading: {row.name: row for row in rows} for heading, rows in tables.items()}

    yield run_script
    plt.close("all")


def check_published(tables, count):
    """Each of the `count` numbers that have a tolerance lies within it."""
    held = [row for rows in tables.values() for row in rows.values() if row.tolerance is not None]
    assert [row for row in held if not abs(row.ours - row.published) <= row.tolerance] == []
    assert len(held) == count


def test_cd_rates(run, capsys):
    tables = run("van_dorp_2006.py", "us_cd_3m_monthly.csv")
    check_published(tables, 80)
    logliks = {name: row.ours for name, row in tables["Log-likelihoods"].items()}
    assert logliks["dpu at the maximum"] - logliks["dpu as printed"] == pytest.approx(
        0.104, abs=1e-3
    )
    assert logliks["al at the maximum"] - logliks["al as printed"] == pytest.approx(0.829, abs=1e-3)
    assert tables["Chi-square of the printed fits"]["tsp statistic"].ours == pytest.approx(5.2625)
    printed = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["omega", "0.571", "0.57057", "within", "0.001"] in printed


def test_mortgage_rates_and_heights(run):
    files = "--mortgage", "us_mortgage_30y_monthly.csv", "--heights", "ais_female_heights.csv"
    tables = run("singh_2007.py", *files)
    check_published(tables, 58)
    al = tables["Training series, DPU as printed"]["al log-likelihood"]
    assert al.ours == pytest.approx(-282.36, abs=0.01)


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")  # BAC has stale prices.
def test_dow_jones_and_six_stocks(run):
    tables = run("kontek_2010.py", "dji_and_six_stocks_2008_2010.csv")
    check_published(tables, 14)
    order = ["gbt", "tp", "gtp", "utp by the paper's scan", "utp", "t"]
    for rows in tables.values():
        logliks = [round(rows[f"log-likelihood on [0, 1], {name}"].ours, 6) for name in order]
        assert logliks == sorted(logliks)


def test_wus_stocks_and_incomes(run):
    prices, incomes = "ibm_citigroup_2005_2006.csv", "us_household_income_brackets_2016.csv"
    tables = run("wu_2008.py", "--prices", prices, "--incomes", incomes)
    check_published(tables, 12)
    for stock in ("IBM", "C"):
        assert tables[stock]["gnl log-likelihood"].ours < tables[stock]["gh log-likelihood"].ours
    order = ["gb2", "gb", "dpln", "log_gnl"]
    logliks = [tables["Incomes"][f"{family} log-likelihood"].ours for family in order]
    assert logliks == sorted(logliks)


def test_wus_simulations(run):
    recovered, crossed = run("wu_2008.py").values()
    for name, true in {"mu": 10, "sigma": 0.5, "alpha": 3, "beta": 1.5, "rho": 0.8}.items():
        assert recovered[f"{name}, from exact percentiles"].ours == pytest.approx(true, rel=1e-3)
        assert recovered[f"{name}, median of 20 samples"].ours == pytest.approx(true, rel=0.1)
    leads = [crossed[f"{source} samples, gnl's mean lead"].ours for source in ("gh", "gnl")]
    assert leads[0] < 0 < leads[1]


def test_the_readme_picture_is_small(run, tmp_path):
    run("readme_figure.py")
    assert (tmp_path / "figure.png").stat().st_size < 150_000


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["van_dorp_2006.py", "short.txt"], "1964-06 to 2004-12"),
        (["van_dorp_2006.py", "absent.txt"], "absent.txt"),
        (["singh_2007.py"], "--mortgage FILE"),
        (["singh_2007.py", "--heights", "short.txt"], "100 women"),
        (["kontek_2010.py", "short.txt"], "DJI"),
        (["wu_2008.py", "--incomes", "short.txt"], "three columns"),
    ],
)
def test_the_wrong_file_is_explained(run, tmp_path, capsys, arguments, words):
    (tmp_path / "short.txt").write_text("date,rate\n1964-06-01,3.5\n1964-07-01,3.6\n1964-08-01,4\n")
    with pytest.raises(SystemExit, match="1"):
        run(*arguments)
    assert words in capsys.readouterr().err
