// Opening a series, and the address: #series=NAME, or #search=...&family=...&sort=...&order=... for the list.

const detail = document.getElementById("detail");
const about = document.getElementById("about");
const heading = detail.querySelector("h3");
let current = null; // The row of the open series.

// In an address a plus sign is itself, as in the name CFC+A, and not a space.
const readAddress = (hash) => new URLSearchParams(hash.slice(1).replaceAll("+", "%2B"));
const ROWS_BY_NAME = new Map(SERIES.map(({ row }) => [readAddress(linkOf(row).hash).get("series"), row]));

function listAddress() {
  const state = new URLSearchParams({ search: search.value });
  const sorted = headers.find((header) => header.hasAttribute("aria-sort"));
  if (familyChoice.value) state.set("family", familyChoice.value);
  if (sorted) state.set("sort", sorted.dataset.term), state.set("order", sorted.getAttribute("aria-sort"));
  return `#${String(state).replaceAll("+", "%20")}`;
}

function rememberList() {
  if (location.hash !== listAddress()) history.replaceState(null, "", listAddress());
}

function showList(state) {
  if (location.hash !== listAddress()) {
    search.value = state.get("search");
    familyChoice.value = state.get("family") ?? "";
    if (familyChoice.selectedIndex < 0) familyChoice.value = "";
    const header = headers.find((one) => one.dataset.term === state.get("sort"));
    sortBy(header, state.get("order") === "descending" ? "descending" : "ascending");
    applySearch();
  }
  const row = current?.hidden === false ? current : visibleRows()[0];
  document.getElementById("series").scrollIntoView();
  (row ? linkOf(row) : search).focus();
}

/** Give each term its definition as a tooltip, from the list under its table. */
function explainTerms(section) {
  const definitions = [...section.querySelectorAll("dd[data-defines]")];
  const meanings = new Map(definitions.map((one) => [one.dataset.defines, one.textContent]));
  for (const term of section.querySelectorAll("[data-term]")) term.title = meanings.get(term.dataset.term) ?? "";
}

function drawDetail() {
  const data = current && document.getElementById(`data-${current.dataset.position}`);
  if (!data) return;
  const chosen = new Set([...about.querySelectorAll("input:checked")].map((box) => box.value));
  drawFigures(about, JSON.parse(data.textContent), chosen);
}

function showSeries(row, missingName) {
  current?.removeAttribute("aria-current");
  current = row;
  row?.setAttribute("aria-current", "true");
  heading.textContent = row ? linkOf(row).textContent : `No series is named \u201c${missingName}\u201d`;
  // Names were escaped when the page was written.
  const fill = (host, id) => (host.innerHTML = (document.getElementById(id) ?? document.getElementById("left-out")).textContent);
  fill(about, row ? `about-${row.dataset.position}` : "unknown");
  for (const slot of about.querySelectorAll("[data-shared]")) fill(slot, slot.dataset.shared);
  explainTerms(about);
  drawDetail();
}

function followAddress() {
  const state = readAddress(location.hash);
  // A link by position, as in #series-3, could mean another series in a rebuilt page.
  const name = state.get("series") || location.hash.match(/^#(series-\d+)$/)?.[1];
  if (name) {
    showSeries(ROWS_BY_NAME.get(name), name);
    detail.scrollIntoView();
    heading.focus({ preventScroll: true });
  } else if (state.has("search")) showList(state);
}

function goTo(address) {
  if (location.hash !== address) history.pushState(null, "", address);
  followAddress();
}

function openFromList(row) {
  rememberList();
  goTo(linkOf(row).hash);
}

/** Stepping adds nothing to the history, so that one Back still returns to the list. */
function step(event, change) {
  const rows = visibleRows(), index = rows.indexOf(current);
  const row = index < 0 ? rows[0] : rows.at((index + change) % rows.length);
  if (!row) return;
  if (readAddress(location.hash).get("series")) history.replaceState(null, "", linkOf(row).hash);
  else rememberList();
  goTo(linkOf(row).hash);
  event.target.focus();
}

function drawAll() {
  drawFigures(document.getElementById("overview"));
  drawDetail();
}

for (const header of headers) {
  header.addEventListener("click", () => (sortBy(header, nextOrder(header)), rememberList()));
}
document.addEventListener("click", (event) => {
  const row = event.target.closest("#listing tbody tr");
  const link = event.target.closest('a[href^="#series="], a[href^="#search="]');
  if (!(row || link) || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  if (row) openFromList(row);
  else goTo(link.hash);
});
search.addEventListener("input", () => (applySearch(), rememberList()));
search.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  const named = SERIES.find(({ row, name }) => !row.hidden && name === fold(search.value.trim()));
  const row = named?.row ?? visibleRows()[0];
  if (row) event.preventDefault(), openFromList(row);
});
familyChoice.addEventListener("change", () => (applySearch(), rememberList()));
document.getElementById("to-list").addEventListener("click", () => goTo(listAddress()));
document.getElementById("previous").addEventListener("click", (event) => step(event, -1));
document.getElementById("next").addEventListener("click", (event) => step(event, 1));
about.addEventListener("change", drawDetail);
addEventListener("hashchange", followAddress);
addEventListener("resize", drawAll);
for (const [moment, open] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(moment, () => document.querySelectorAll(".terms").forEach((terms) => (terms.open = open)));
}

document.body.classList.add("scripted");
for (const link of listing.querySelectorAll("a")) link.tabIndex = -1;
for (const card of document.querySelectorAll(".card")) explainTerms(card);
applySearch();
drawFigures(document.getElementById("overview"));
showSeries(SERIES[0].row);
followAddress();
