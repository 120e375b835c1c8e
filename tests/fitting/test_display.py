from xml.etree import ElementTree

import numpy as np
import pytest

import heavytails as ht

X = ht.StudentT(3, 0, 0.01).rvs(400, 1)


def cells(html):
    """The text of each row of each table; the HTML must be well formed."""
    rows = ElementTree.fromstring(html).iter("tr")
    return [["".join(cell.itertext()) for cell in row] for row in rows]


def test_a_fit_shows_its_parameters_and_risk():
    fit = ht.fit(X, "t")
    rows = cells(fit._repr_html_())
    assert "StudentT" in fit._repr_html_()
    figures = {name: float(cell) for name, cell in rows[1:]}
    assert figures.pop("VaR 99%") == pytest.approx(fit.dist.value_at_risk(0.99), rel=1e-5)
    assert figures.pop("ES 97.5%") == pytest.approx(fit.dist.expected_shortfall(0.975), rel=1e-5)
    assert figures == pytest.approx(fit.params, rel=1e-5)


def test_a_failed_fit_shows_its_reason():
    html = ht.fit_many({"a": ["<b>", 1.0]}, "t")["a", "t"]._repr_html_()
    assert "failed" in html
    assert "&lt;b&gt;" in html
    assert not cells(html)


def test_a_table_shows_gaps_to_the_winner_and_names_as_text():
    names = ["<script>alert(1)</script>", "[bold]", "US$ & A$"]
    table = ht.fit_many(dict(zip(names, [X, -X, np.zeros(9)], strict=True)), ["normal", "t"])
    html = table._repr_html_()
    gap = f"{table[names[0], 'normal'].bic - table[names[0], 't'].bic:.1f}"
    _, doubtful, _, *gaps, _, winner, _ = cells(html)
    assert gaps == [
        [names[0], "400", "t", gap, "0.0"],
        [names[1], "400", "t", gap, "0.0"],
        [names[2], "9", "none", "failed", "failed"],
    ]
    assert (winner[:2], doubtful[:2]) == (["t", "2"], ["No usable fit", names[2]])


def test_a_long_table_is_cut_short():
    html = ht.fit_many([X] * 25, "normal")._repr_html_()
    assert [row[1] for row in cells(html)].count("400") == 10
    assert "15 more series" in html


def test_tails_and_books_show_their_figures_and_names_as_text():
    returns = ht.example_returns()[["USD", "JPY"]].rename(columns={"JPY": "<i>"})
    tail, peaks = ht.tail_index(returns["USD"]), ht.peaks_over_threshold(returns["USD"])
    assert f"<td>{tail.index:.3g}</td><td>{tail.confint()[0]:.3g}</td>" in tail._repr_html_()
    assert f"<td>{peaks.value_at_risk(0.99):.4g}</td>" in peaks._repr_html_()
    page = ht.portfolio(returns, {"USD": 1e6, "<i>": -2e6})._repr_html_()
    assert page.index("<td>&lt;i&gt;</td><td>-2,000,000</td>") < page.index("<td>USD</td>")
