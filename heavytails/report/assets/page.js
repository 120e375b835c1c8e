// Sorting, searching, and choosing the series that is shown.

const search = document.getElementById("search");
const listing = document.querySelector("#listing tbody");
const detail = document.getElementById("detail");
const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

const visibleRows = () => [...listing.rows].filter((row) => !row.hidden);
const rowOf = (position) => listing.querySelector(`[data-position="${position}"]`);

/** A number for a numeric cell, text for another, and null for an empty one. */
function sortKey(cell) {
  const value = cell.dataset.value;
  if (value === undefined) return cell.textContent.trim() || null;
  return value === "nan" ? null : Number(value.replace("inf", "Infinity"));
}

function sortBy(header) {
  const first = header.classList.contains("number") ? "descending" : "ascending";
  const reversed = { ascending: "descending", descending: "ascending" };
  const order = reversed[header.getAttribute("aria-sort")] ?? first;
  for (const other of header.parentNode.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", order);
  const body = header.closest("table").tBodies[0], sign = order === "ascending" ? 1 : -1;
  const keyed = [...body.rows].map((row) => [sortKey(row.cells[header.cellIndex]), row]);
  keyed.sort(([a], [b]) => {
    if (a === null || b === null) return (a === null) - (b === null); // Empty cells go last.
    return sign * (typeof a === "string" ? collator.compare(a, b) : (a > b) - (a < b));
  });
  body.replaceChildren();
  for (const [, row] of keyed) body.append(row);
}

/** Keep the rows whose name holds each word typed, or whose family, status or a flag is that word. */
function applySearch() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const family = document.getElementById("family").value;
  for (const row of listing.rows) {
    const name = row.cells[0].textContent.toLowerCase(), tags = row.dataset.tags.split(" ");
    const matches = (word) =>
      name.includes(word) || tags.some((tag) => (word.length > 2 ? tag.startsWith(word) : tag === word));
    row.hidden = !words.every(matches) || (family !== "" && row.dataset.family !== family);
  }
  const count = visibleRows().length, total = listing.rows.length;
  document.getElementById("count").textContent =
    (count < total ? `${count.toLocaleString("en")} of ` : "") + `${total.toLocaleString("en")} series`;
  document.getElementById("no-match").hidden = count > 0;
}

function drawDetail() {
  const data = document.getElementById(`data-${detail.dataset.position}`);
  if (!data) return;
  const chosen = new Set([...detail.querySelectorAll("input:checked")].map((box) => box.value));
  drawFigures(detail, JSON.parse(data.textContent), chosen);
}

function showSeries(position) {
  const row = rowOf(position);
  if (!row) return;
  listing.querySelector("[aria-current]")?.removeAttribute("aria-current");
  row.setAttribute("aria-current", "true");
  const about = document.getElementById(`about-${position}`) ?? document.getElementById("left-out");
  detail.innerHTML = about.textContent; // Names were escaped when the page was written.
  detail.dataset.position = position;
  drawDetail();
}

function goToSeries(position) {
  showSeries(position);
  history.replaceState(null, "", `#series-${position}`);
  document.getElementById("chosen").scrollIntoView();
}

function step(change) {
  const rows = visibleRows(), place = rows.findIndex((row) => row.hasAttribute("aria-current"));
  const row = place < 0 ? rows[0] : rows.at((place + change) % rows.length);
  if (row) goToSeries(row.dataset.position);
}

function followAddress() {
  const position = location.hash.match(/^#series-(\d+)$/)?.[1];
  if (position) goToSeries(position);
}

function drawAll() {
  drawFigures(document.getElementById("overview"));
  drawDetail();
}

for (const header of document.querySelectorAll("table.sortable th:has(button)")) {
  header.addEventListener("click", () => sortBy(header));
}
listing.addEventListener("click", (event) => {
  event.preventDefault();
  const row = event.target.closest("tr");
  if (row) goToSeries(row.dataset.position);
});
search.addEventListener("input", applySearch);
search.addEventListener("keydown", (event) => {
  const rows = visibleRows(), typed = search.value.trim().toLowerCase();
  const row = rows.find((one) => one.cells[0].textContent.toLowerCase() === typed) ?? rows[0];
  if (event.key === "Enter" && row) goToSeries(row.dataset.position);
});
document.getElementById("family").addEventListener("change", applySearch);
document.getElementById("previous").addEventListener("click", () => step(-1));
document.getElementById("next").addEventListener("click", () => step(1));
detail.addEventListener("change", drawDetail);
addEventListener("hashchange", followAddress);
addEventListener("resize", drawAll);

document.body.classList.add("scripted");
applySearch();
drawFigures(document.getElementById("overview"));
showSeries(listing.rows[0].dataset.position);
followAddress();
