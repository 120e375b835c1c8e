// Scales, ticks and tick labels.

const DAY = 864e5;
const WARPS = { log: Math.log, asinh: (value) => Math.asinh(value / 2) };

function extent(values, margin = 0) {
  let low = Infinity, high = -Infinity;
  for (const value of values) {
    if (!Number.isFinite(value)) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  const pad = margin * (high - low || Math.abs(high) || 1);
  return [low - pad, high + pad];
}

function logExtent(values, margin) {
  return extent(values.map(Math.log), margin).map(Math.exp);
}

function scaleOf(axis, from, to) {
  const warp = WARPS[axis.type] ?? ((value) => value);
  const [low, high] = axis.domain.map(warp);
  return (value) => from + ((warp(value) - low) / (high - low)) * (to - from);
}

function linearTicks([low, high], most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= most + 1e-9);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function logTicks([low, high], most) {
  const within = (factors) => {
    const ticks = [];
    for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power++) {
      ticks.push(...factors.map((factor) => factor * 10 ** power));
    }
    return ticks.filter((tick) => tick >= low && tick <= high);
  };
  const ticks = [[1, 2, 5], [1, 3]].map(within).find((found) => found.length <= most);
  if (ticks) return ticks.length > 2 ? ticks : linearTicks([low, high], most);
  const decades = within([1]), stride = Math.ceil(decades.length / most);
  return decades.filter((_, i) => i % stride === 0);
}

function asinhTicks([low, high], most) {
  if (high < 2) return linearTicks([low, high], most);
  const sizes = high > 12 && most < 11 ? [3, 10, 30, 100] : [1, 2, 5, 10, 20, 50, 100];
  return [0, ...sizes, ...sizes.map((size) => -size)].filter((tick) => tick >= low && tick <= high);
}

function timeTicks([low, high], most) {
  const labelled = (ticks, from, to) =>
    ticks.map((tick) => [tick, new Date(tick).toISOString().slice(from, to).replace("T", " ")]);
  const days = (high - low) / DAY;
  if (days < 90) {
    const [unit, from, to] = days > most ? [DAY, 0, 10] : [6e4, 5, 16];
    return labelled(linearTicks([low / unit, high / unit], most).map((tick) => tick * unit), from, to);
  }
  const strides = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200];
  const stride = strides.find((months) => days / 30.5 / months <= most) ?? 6000;
  const ticks = [], start = stride * Math.floor((12 * new Date(low).getUTCFullYear()) / stride);
  for (let month = start; Date.UTC(1900, month - 22800) <= high; month += stride) {
    ticks.push(Date.UTC(1900, month - 22800));
  }
  return labelled(ticks.filter((tick) => tick >= low), 0, stride < 12 ? 7 : 4);
}

function tickLabel(value, percent) {
  const shown = Number((percent ? 100 * value : value).toPrecision(12)), size = Math.abs(shown);
  const text = size && (size < 1e-4 || size >= 1e7) ? shown.toExponential() : String(shown);
  return text.replace(/^-/, "\u2212") + (percent && shown ? "%" : "");
}

/** Pairs of a value and its label. */
function ticksOf(axis, most) {
  if (axis.type === "time") return timeTicks(axis.domain, most);
  const choose = { log: logTicks, asinh: asinhTicks }[axis.type] ?? linearTicks;
  return choose(axis.domain, most).map((tick) => [tick, tickLabel(tick, axis.percent)]);
}
