// The figures of the page on a book. `portfolio.py` says what their data hold.

const BOOK = JSON.parse(document.getElementById("book-data").textContent);
const BREACH = "#d5391c";

/** An axis of amounts, in the unit that keeps its labels short. */
function moneyAxis(name, values, margin) {
  const domain = extent(values, margin), size = Math.max(...domain.map(Math.abs));
  const [unit, words] = size >= 2e6 ? [1e6, ", millions"] : size >= 2e3 ? [1e3, ", thousands"] : [1, ""];
  const inUnits = (amounts) => amounts.map((amount) => amount / unit);
  return [{ label: name + words, domain: inUnits(domain) }, inUnits];
}

function drawLosses(figure) {
  const { edges, shares, marks } = BOOK.distribution, top = 1.08 * Math.max(...shares);
  const [across, inUnits] = moneyAxis("Loss", [...edges, ...marks], 0.02);
  const chart = new Chart(figure, across, { label: "Share of scenarios", domain: [0, top], percent: true }, 300);
  chart.bars(inUnits(edges), shares);
  inUnits(marks).forEach((mark, i) => {
    const height = top * (i ? 0.5 : 0.7);
    chart.line([mark, mark], [0, height], i ? BREACH : BOOK.colours.copula);
    chart.note(mark, height, i ? "Shortfall" : "VaR");
  });
}

function drawTails(figure) {
  const { tails, points } = BOOK.distribution;
  const least = Math.min(1e-3, ...points.map(([, level]) => (1 - level) / 5));
  const shown = Object.values(tails).flatMap((tail) => tail.losses.filter((_, i) => tail.chances[i] >= least));
  const [across, inUnits] = moneyAxis("Loss", [...shown, ...points.map((point) => point[2])], 0.04);
  const up = { label: "Chance of a greater loss", type: "log", domain: [least, 0.55], percent: true };
  const chart = new Chart(figure, across, up, 300);
  for (const [model, tail] of Object.entries(tails)) {
    chart.line(inUnits(tail.losses), tail.chances, BOOK.colours[model]);
  }
  for (const [model, level, loss] of points) {
    chart.dots(inUnits([loss]), [1 - level], BOOK.colours[model], "dots large");
  }
}

function drawBreaches(figure) {
  const { history, forecasts } = BOOK.backtest, name = figure.querySelector("select").value;
  const model = forecasts.models[name], breaches = breachesOf(forecasts, model);
  const dates = BOOK.backtest.days && unpack(BOOK.backtest.days);
  const dayOf = (row) => (dates ? dates[row] : row + 1);
  const [lows, highs, limits] = [history.lows, history.highs, model.limits].map(unpack);
  const days = lows.map((_, i) => dayOf(history.first + i * history.every));
  const across = { type: dates ? "time" : null, domain: extent([days[0], dayOf(history.last)], 0.005) };
  const [up, inUnits] = moneyAxis("Profit", [...lows, ...highs, ...limits], 0.06);
  const chart = new Chart(figure, across, up, 320);
  chart.spikes(days, inUnits(lows.map((low) => Math.min(low, 0))), inUnits(highs.map((high) => Math.max(high, 0))));
  chart.line(days, inUnits(limits), BOOK.colours[name], "curve thin");
  chart.dots(breaches.rows.map(dayOf), inUnits(breaches.values), null, "dots breach");
}

function drawAll() {
  const draw = { losses: drawLosses, tails: drawTails, breaches: drawBreaches };
  for (const figure of document.querySelectorAll("[data-figure]")) draw[figure.dataset.figure](figure);
}

document.addEventListener("change", drawAll);
addEventListener("resize", drawAll);
drawAll();
