import numpy as np
import pytest

import heavytails as ht

from .markets import sp500, t_market

QUANTILES = [0.025, 0.5, 0.975]


def centres_and_deviations(book, **settings):
    low, median, high = np.log1p(book.scenarios(**settings)).quantile(QUANTILES).to_numpy()
    return median, (high - low) / 3.92


@pytest.mark.parametrize("series", [4, 60])
@pytest.mark.parametrize("families", ["t", "normal"])
def test_others_move_by_their_betas_with_a_bounded_scatter(series, families):
    market = t_market(series).to_numpy() * np.resize([1.0, 2.0, 0.5], series)
    book = ht.portfolio(market, families=families, n_jobs=1)
    usual, deviations = centres_and_deviations(book, paths=40_000)
    matrix = book.correlation.to_numpy() * np.outer(deviations, deviations)
    slopes = matrix[2:, :2] @ np.linalg.inv(matrix[:2, :2])
    conditional = np.sqrt(np.diag(matrix[2:, 2:] - slopes @ matrix[:2, 2:]))
    for size, growth in ((0.002, 1.0), (0.15, 2.3), (0.3, 2.3)):
        logs = usual[:2] - size * np.array([1.0, 1.5])
        given = dict(enumerate(np.expm1(logs)))
        centres, scatter = centres_and_deviations(book, paths=40_000, given=given)
        assert centres[:2] == pytest.approx(logs)
        expected = usual[2:] + slopes @ (logs - usual[:2])
        assert centres[2:] == pytest.approx(expected, rel=0.04, abs=5e-4)
        assert scatter[2:] == pytest.approx(growth * conditional, rel=0.04)


def test_a_fall_of_one_stock_moves_another_in_proportion():
    book = ht.portfolio(sp500(), {"XOM": 0.0, "IBM": 1.0})
    small, large = (book.scenarios(given={"XOM": fall})["IBM"].median() for fall in (-0.1, -0.2))
    assert -0.085 < small < -0.055
    assert large / small == pytest.approx(2.0, abs=0.1)
    assert book.risk(given={"XOM": -0.2})["flags"].tolist() == [(), ()]


def test_a_stress_raises_the_volatility_of_later_days():
    book = ht.portfolio(ht.example_returns(), {"USD": 1.0})
    calm, wild = (book.scenarios(horizon=5, given={"USD": move}).std() for move in (0.0, -0.03))
    assert wild.item() > 1.2 * calm.item()


def test_cash_and_copies_can_be_given_moves_of_their_own():
    market = t_market(2).assign(copy=lambda frame: frame["A"], cash=0.0)
    book, given = ht.portfolio(market, np.ones(4)), {"A": -0.1, "copy": 0.05, "cash": -0.2}
    found = book.scenarios(10_000, given=given)
    assert np.allclose(found[list(given)], list(given.values()))
    alone = book.scenarios(10_000, given={"A": -0.1})
    assert found["B"].median() == pytest.approx(alone["B"].median(), abs=0.002)


@pytest.mark.parametrize("multiple", [3.0, 2.0, -1.0, -3.0])
@pytest.mark.parametrize("order", [["A", "fund"], ["fund", "A"]])
def test_a_leveraged_fund_multiplies_the_simple_return(multiple, order):
    market, noise = t_market(1), np.random.default_rng(0).normal(0.0, 1e-4, 700)
    market["fund"] = np.log1p(multiple * np.expm1(market["A"])) + noise
    book, moves = ht.portfolio(market[order]), {"A": -0.2, "fund": -0.2 * multiple}
    for name, horizon in (("A", 1), ("fund", 1), ("A", 2)):
        found = book.scenarios(4000, horizon=horizon, given={name: moves[name]}).median()
        assert found.to_dict() == pytest.approx(moves, rel=0.04)


def test_a_leveraged_fund_may_be_all_but_wiped_out():
    market = t_market(1).assign(fund=lambda frame: np.log1p(3.0 * np.expm1(frame["A"])))
    found = ht.portfolio(market).scenarios(1000, given={"fund": -0.99})["A"]
    assert found.median() == pytest.approx(-0.33, rel=0.02)


def test_an_inverse_exchange_rate_is_no_leveraged_fund():
    market = t_market(1).assign(inverse=lambda frame: -frame["A"])
    found = ht.portfolio(market).scenarios(1000, given={"A": -0.2})["inverse"]
    assert found.median() == pytest.approx(0.25)
