// The table of series: sorting, searching, moving through it by keyboard, and its CSV.

const search = document.getElementById("search");
const familyChoice = document.getElementById("family");
const listing = document.querySelector("#listing tbody");
const headers = [...document.querySelectorAll("#listing thead th")];
const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

// Letters that Unicode does not take apart into a plain one and an accent.
const PLAIN_LETTERS = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ı: "i" };
const LEAST_PREFIX = 4;

const fold = (text) =>
  text.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "").replace(/\P{ASCII}/gu, (one) => PLAIN_LETTERS[one] ?? one);
const wordsOf = (text) => text.split(/\s+/).filter(Boolean);
const linkOf = (row) => row.querySelector("a");
const visibleRows = () => [...listing.rows].filter((row) => !row.hidden);

// By position, which is the order before any sort.
const SERIES = [...listing.rows].map((row) => ({
  row,
  name: wordsOf(fold(linkOf(row).textContent)).join(" "),
  tags: wordsOf(fold(row.dataset.tags)).map((tag) => `_${tag}`),
}));
const NAMES = new Set(SERIES.map((series) => series.name));
const TAGS = new Set(SERIES.flatMap((series) => series.tags));

/** A number for a numeric cell, text for another, and null for an empty one. */
function sortKey(cell) {
  const value = cell.dataset.value;
  if (value === undefined) return cell.textContent.trim() || null;
  return value === "nan" ? null : Number(value.replace("inf", "Infinity"));
}

/** Sort by a header's column, or without one restore the first order. */
function sortBy(header, order) {
  for (const other of headers) other.removeAttribute("aria-sort");
  header?.setAttribute("aria-sort", order);
  const sign = order === "descending" ? -1 : 1;
  const keyed = SERIES.map(({ row }) => [header ? sortKey(row.cells[header.cellIndex]) : null, row]);
  keyed.sort(([a], [b]) => {
    if (a === null || b === null) return (a === null) - (b === null); // Empty cells go last.
    return sign * (typeof a === "string" ? collator.compare(a, b) : (a > b) - (a < b));
  });
  listing.replaceChildren();
  for (const [, row] of keyed) listing.append(row);
  startAtTop();
}

function nextOrder(header) {
  const first = header.classList.contains("number") ? "descending" : "ascending";
  return { ascending: "descending", descending: "ascending" }[header.getAttribute("aria-sort")] ?? first;
}

/** A short word must be a whole tag; a longer one may start any of a tag's words. */
function hasTag({ tags }, word) {
  return tags.some((tag) => (word.length < LEAST_PREFIX ? tag === `_${word}` : tag.includes(`_${word}`)));
}

/** A word that is a whole tag finds only whole words of names, or "clear" would find "Nuclear". */
function matches(series, phrase) {
  const words = wordsOf(phrase);
  const isWholeTag = (word) => TAGS.has(`_${word}`) && (word.length >= LEAST_PREFIX || words.length > 1);
  const isInName = (word) => (isWholeTag(word) ? wordsOf(series.name) : series.name).includes(word);
  return hasTag(series, words.join("_")) || words.every((word) => isInName(word) || hasTag(series, word));
}

/** What a query asks for, any of which will do: its parts between commas, or its words if they are names. */
function alternatives(query) {
  if (NAMES.has(query)) return [query];
  const parts = query.split(/[,;]/).map((part) => part.trim()).filter(Boolean), words = wordsOf(query);
  const others = words.filter((word) => !NAMES.has(word));
  const isTag = (word) => SERIES.some((series) => hasTag(series, word));
  return parts.length === 1 && words.length - others.length > 1 && !others.some(isTag) ? words : parts;
}

function applySearch() {
  const family = familyChoice.value;
  const asked = alternatives(wordsOf(fold(search.value)).join(" "));
  // In a list of names, "A" is that series and not every name with an a.
  const isFound = (series) =>
    asked.some((one) => (asked.length > 1 && NAMES.has(one) ? series.name === one : matches(series, one)));
  for (const series of SERIES) {
    series.row.hidden = (asked.length > 0 && !isFound(series)) || (family !== "" && series.row.dataset.family !== family);
  }
  const count = visibleRows().length, isFiltered = count < SERIES.length;
  const shown = `${isFiltered ? `${count.toLocaleString("en")} of ` : ""}${SERIES.length.toLocaleString("en")} series`;
  const reasons = [asked.length && `matching \u201c${search.value.trim()}\u201d`, family && `won by ${family}`];
  document.getElementById("count").textContent = shown;
  document.getElementById("filtered").textContent = isFiltered ? `Filtered: ${shown}, ${reasons.filter(Boolean).join(" and ")}.` : "";
  document.getElementById("no-match").hidden = count > 0;
  startAtTop();
}

function startAtTop() {
  document.getElementById("listing").scrollTop = 0;
  setTabStop(visibleRows()[0]);
}

/** The rows share one Tab stop, and the arrow keys move it. */
function setTabStop(row) {
  listing.querySelector('[tabindex="0"]')?.setAttribute("tabindex", -1);
  if (row) linkOf(row).tabIndex = 0;
}

function moveFocus(event) {
  const rows = visibleRows(), index = rows.indexOf(event.target.closest("tr"));
  const next = { ArrowUp: index - 1, ArrowDown: index + 1, Home: 0, End: rows.length - 1 }[event.key];
  if (next === undefined) return;
  event.preventDefault();
  if (rows[next]) linkOf(rows[next]).focus();
}

/** The rows in view, in their order. The byte-order mark tells Excel that the text is UTF-8. */
function downloadListing() {
  const [heading, ...lines] = JSON.parse(document.getElementById("csv-lines").textContent);
  const parts = ["\ufeff", heading, ...visibleRows().map((row) => lines[row.dataset.position])];
  const href = URL.createObjectURL(new Blob(parts, { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "series.csv" }).click();
}

listing.addEventListener("keydown", moveFocus);
listing.addEventListener("focusin", (event) => setTabStop(event.target.closest("tr")));
document.getElementById("download").addEventListener("click", downloadListing);
