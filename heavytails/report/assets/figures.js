// The page's figures, by their data-figure name. `curves.py` says what a series' data hold.

const PANEL = JSON.parse(document.getElementById("panel-data").textContent);
const DAYS = PANEL.days && unpack(PANEL.days);
const NO_FAMILY = "#b8c0ca";

const colourOf = (family) => PANEL.colours[family] ?? NO_FAMILY;
const valueAxis = (label, domain, type) => ({ label, domain, type, percent: PANEL.percent });
const VALUE = PANEL.percent ? "Return" : "Value";
// With a filter, the distributions are drawn against standardised residuals, which have no unit.
const fittedAxis = (...axis) => ({ ...valueAxis(...axis), percent: PANEL.percent && !PANEL.filtered });
const FITTED = PANEL.filtered ? "Standardised residual" : VALUE;

/** The chosen fits that have curves, the best last so that it is drawn on top. */
const lawsOf = (series, chosen) => series.laws.filter((law) => chosen.has(law.family)).reverse();

function drawDensity(figure, series, chosen, log) {
  const histogram = log ? series.whole : series.body, laws = lawsOf(series, chosen);
  const edges = unpack(histogram.edges), grid = unpack(series.grid);
  const heights = histogram.counts.map((count, i) => count / series.size / (edges[i + 1] - edges[i]));
  const curves = laws.map((law) => unpack(law.logpdf).map(Math.exp));
  const [lowest, tallest] = extent(heights.filter((height) => height > 0));
  const peak = Math.min(Math.max(tallest, ...curves.flat()), 1.6 * tallest);
  const up = log ? { type: "log", domain: [lowest / 5, 2 * peak] } : { domain: [0, 1.06 * peak] };
  const chart = new Chart(figure, fittedAxis(FITTED, extent(edges, 0.03)), { ...up, label: "Density" });
  chart.bars(edges, heights);
  laws.forEach((law, i) => chart.line(grid, curves[i], colourOf(law.family)));
}

function drawQQ(figure, series, chosen) {
  const observed = unpack(series.values), laws = lawsOf(series, chosen);
  const expected = laws.map((law) => unpack(law.quantiles));
  const [low, high] = series.quantileRange;
  const shown = expected.flat().map((quantile) => Math.max(low, Math.min(quantile, high)));
  const across = fittedAxis("Fitted quantile", extent(laws.length ? shown : observed, 0.05));
  const chart = new Chart(figure, across, fittedAxis("Observed", extent(observed, 0.05)));
  chart.line(across.domain, across.domain, null, "guide");
  laws.forEach((law, i) => {
    const colour = colourOf(law.family), quantiles = expected[i];
    chart.heads(low, observed.filter((_, j) => quantiles[j] < low), -1, colour);
    chart.heads(high, observed.filter((_, j) => quantiles[j] > high), 1, colour);
    chart.dots(quantiles.map((x) => (low <= x && x <= high ? x : NaN)), observed, colour);
  });
}

function drawTail(figure, series, chosen, sign) {
  const distance = (value) => sign * (value - series.median);
  const observed = unpack(series.values).map(distance), grid = unpack(series.grid).map(distance);
  const shares = unpack(series.ranks).map((rank) => (rank + 0.5) / series.size);
  const reach = [0.4 * series.spread, 1.08 * Math.max(...observed, 2 * series.spread)];
  const across = fittedAxis(`Distance ${sign < 0 ? "below" : "above"} the median`, reach, "log");
  const up = { label: "Probability beyond", type: "log", domain: [0.15 / series.size, 0.7], percent: true };
  const chart = new Chart(figure, across, up);
  chart.dots(observed, shares.map((share) => (sign < 0 ? share : 1 - share)), null, "dots data");
  for (const law of lawsOf(series, chosen)) {
    chart.line(grid, unpack(law.logtail).map(Math.exp), colourOf(law.family));
  }
}

/** Each row's time: the series' own, else the panel's, else null. */
const datesOf = (history) => (history.days ? unpack(history.days) : DAYS);
const dayOf = (dates, row) => (dates ? dates[row] : row + 1);

/** The values over time. Each stroke spans the least and greatest of `every` rows. */
function historyChart(figure, history, height, alsoShown = []) {
  const lows = unpack(history.lows), highs = unpack(history.highs), dates = datesOf(history);
  const days = lows.map((_, i) => dayOf(dates, history.first + i * history.every));
  const across = { type: dates ? "time" : null, domain: extent([days[0], dayOf(dates, history.last)], 0.005) };
  const up = valueAxis(VALUE, extent([...lows, ...highs, ...alsoShown], 0.06));
  const chart = new Chart(figure, across, up, height);
  const base = history.base;
  chart.spikes(days, lows.map((low) => Math.min(low, base)), highs.map((high) => Math.max(high, base)));
  return [chart, days];
}

function dateOf(dates, row) {
  if (!dates) return `Row ${row + 1}`;
  return new Date(dates[row]).toISOString().slice(0, 19).replace("T00:00:00", "").replace("T", " ");
}

/** An amount with the decimals of the step that it was rounded to. */
function amountOf(value, step) {
  const scale = PANEL.percent ? 100 : 1, decimals = Math.round(-Math.log10(step * scale));
  const text = decimals > 12 ? (scale * value).toExponential(2) : (scale * value).toFixed(Math.max(decimals, 0));
  return text.replace(/^-/, "\u2212") + (PANEL.percent ? "%" : "");
}

function listBreaches(table, { rows, values, missed }, dates, step) {
  const body = table.tBodies[0];
  table.caption.textContent = `${rows.length || "No"} breach${rows.length === 1 ? "" : "es"}`;
  body.replaceChildren();
  rows.forEach((row, i) => {
    const line = body.insertRow();
    for (const text of [dateOf(dates, row), amountOf(-values[i], step), amountOf(missed[i], step)]) {
      line.insertCell().textContent = text;
    }
  });
}

function drawForecasts(figure, { history, forecasts }) {
  const [level, name] = [...figure.querySelectorAll("select")].map((choice) => choice.value);
  const model = forecasts.models[`${name} ${level}`];
  const limits = unpack(model.limits), breaches = breachesOf(forecasts, model), dates = datesOf(history);
  const [chart, days] = historyChart(figure, history, 300, limits);
  chart.line(days, limits, colourOf(name), "curve thin");
  chart.dots(breaches.rows.map((row) => dayOf(dates, row)), breaches.values, null, "dots breach");
  listBreaches(figure.querySelector("table"), breaches, dates, forecasts.values[0]);
}

function drawScatter(chart, points, place) {
  const few = points.length <= 15;
  for (const point of points) {
    const name = `${point.name}: ${point.doubtful ? "doubtful, " : ""}${point.family ?? "no fit"}`;
    const open = () => goTo(linkOf(SERIES[point.position].row).hash);
    chart.marker(...place(point), few ? 5 : 3.2, colourOf(point.family), name, open, point.doubtful ? "marker hollow" : "marker");
  }
  for (const point of few ? points : []) chart.note(...place(point), point.name);
}

function drawMoments(figure) {
  const points = PANEL.points.filter((point) => point.kurtosis);
  if (!points.length) return void (figure.hidden = true);
  const widest = 1.3 * Math.max(1, extent(points.map((point) => Math.abs(point.skewness)))[1]);
  const across = { label: "Skewness", type: "asinh", domain: [-widest, widest] };
  const domain = logExtent([2.5, 7, ...points.map((point) => point.kurtosis)], 0.06);
  const chart = new Chart(figure, across, { label: "Kurtosis", type: "log", domain }, 320);
  // The landmarks get their names first, and are then raised above the series.
  for (const [name, kurtosis] of [["Normal", 3], ["Laplace", 6]]) {
    chart.dots([0], [kurtosis], null, "dots landmark");
    chart.note(0, kurtosis, name, ["end"]);
  }
  const landmarks = [...chart.area.children];
  drawScatter(chart, points, (point) => [point.skewness, point.kurtosis]);
  chart.area.append(...landmarks);
}

function drawRisk(figure) {
  const points = PANEL.points.filter((point) => point.volatility > 0 && point.risk > 0);
  if (!points.length) return void (figure.hidden = true);
  const across = valueAxis(PANEL.spread, logExtent(points.map((point) => point.volatility), 0.1), "log");
  const up = valueAxis(figure.dataset.label, logExtent(points.map((point) => point.risk), 0.08), "log");
  const chart = new Chart(figure, across, up, 320);
  chart.line(across.domain, across.domain.map((end) => PANEL.normalRisk * end), null, "guide");
  drawScatter(chart, points, (point) => [point.volatility, point.risk]);
}

const FIGURES = {
  density: (figure, series, chosen) => drawDensity(figure, series, chosen, false),
  "log-density": (figure, series, chosen) => drawDensity(figure, series, chosen, true),
  qq: drawQQ,
  "left-tail": (figure, series, chosen) => drawTail(figure, series, chosen, -1),
  "right-tail": (figure, series, chosen) => drawTail(figure, series, chosen, 1),
  history: (figure, series) => historyChart(figure, series.history, 252),
  forecasts: drawForecasts,
  moments: drawMoments,
  risk: drawRisk,
};

function drawFigures(section, ...what) {
  for (const figure of section.querySelectorAll("[data-figure]")) {
    FIGURES[figure.dataset.figure](figure, ...what);
  }
}
