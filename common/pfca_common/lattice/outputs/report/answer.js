// The answer for a target: its search, its order, the details of a row, and its exports. The rows come finished.

const forest = byId("forest");
// An entry is an exposure's row with the rows of its factors.
const entries = [...forest.querySelectorAll(".entry")].map((body, id) => ({ id, body, ...data.entries[id] }));
const parts = [...forest.querySelectorAll(".part")].map((body, part) => (
  { body, entries: entries.filter((entry) => entry.part === part) }
));
const headings = [...forest.querySelectorAll("[data-key]")];
const openerOf = (entry) => entry.body.querySelector("button");
const ENTRIES_IN_A_FRAME = 10;
let unplaced = [];

function filterEntries() {
  const wanted = matcher(state.find);
  for (const entry of entries) entry.body.hidden = !wanted(entry.attributes);
  for (const part of parts) part.body.hidden = part.entries.every((entry) => entry.body.hidden);
  const count = entries.filter((entry) => !entry.body.hidden).length;
  const shown = `Showing ${number(count)} of ${number(entries.length)} rows, for “${state.find.trim()}”.`;
  byId("row-count").textContent = !state.find.trim() ? "" : count ? shown : "Nothing matches.";
}

// A key after "-" sorts from the largest down. Ties keep the order in which the rows came.
function sortEntries() {
  const column = headings.findIndex((heading) => heading.dataset.key === state.sort.replace("-", ""));
  const sign = state.sort.startsWith("-") ? -1 : 1;
  for (const heading of headings) heading.removeAttribute("aria-sort");
  headings[column]?.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const order = (one, other) => sign * (one.numbers[column] - other.numbers[column]) || 0;
  unplaced = parts.flatMap((part) => part.entries.toSorted(order)
    .map((entry, place, sorted) => [(sorted[place - 1] ?? part).body, entry.body]));
  placeEntries(document.readyState === "loading" ? Infinity : ENTRIES_IN_A_FRAME);
}

// Moving rows is slow, so a long table is put in order from the top, over several frames.
function placeEntries(count) {
  for (const [before, body] of unplaced.splice(0, count)) if (before.nextElementSibling !== body) before.after(body);
  if (unplaced.length) afterFrame(() => placeEntries(count));
}

function fourCells([a, b, c, d]) {
  const line = (heading, ...counts) => element("tr", "", element("th", "", heading),
    [...counts, counts[0] + counts[1]].map((count) => element("td", "", number(count))));
  const head = [element("td", ""), ...["Cases", "Non-cases", "All"].map((text) => element("th", "", text))];
  return element("table", "", element("tr", "", head), line("Exposed", a, b), line("Others", c, d));
}

function conceptOfEntry(entry) {
  if (!data.concepts) return null;
  const concept = conceptHaving(entry.attributes);
  if (!concept) return note("The lattice on this page holds no concept with these factors.");
  const open = () => go({ ...NO_CHOICE, view: "lattice", concept: concept.id });
  const support = `${data.roundTo ? "about " : ""}${number(concept.support)}`;
  const isNarrower = data.roundTo && strictest(concept.intent).length > entry.attributes.length;
  const merged = isNarrower ? " Rounding may have merged the exposed with this narrower group." : "";
  return [
    note(`Its concept in the lattice: ${intentText(concept)}, with a support of ${support}.${merged}`),
    button("action", open, "Show the concept"),
  ];
}

function showDetails() {
  forest.querySelector(".details")?.remove();
  forest.querySelector("[aria-expanded=true]")?.setAttribute("aria-expanded", false);
  const entry = entries[state.row];
  if (!entry) return;
  const cell = element("td", "",
    meanings(entry.attributes), fourCells(entry.cells), note(entry.verdict), conceptOfEntry(entry));
  entry.body.append(element("tr", "details", Object.assign(cell, { colSpan: headings.length + 2 })));
  openerOf(entry).setAttribute("aria-expanded", true);
}

// A selection across cells is copied without the plot, and with names that no spreadsheet takes for a formula.
function copyAsTable(event) {
  const isSelected = (cell) => getSelection().containsNode(cell, true) && !cell.matches(".plot");
  const textOf = (cell) => cell.dataset.text ?? cell.textContent.replaceAll("\xa0", " ");
  const rows = [...forest.rows].filter((row) => !row.closest("[hidden], .details"))
    .map((row) => [...row.cells].filter(isSelected).map(textOf))
    .filter((texts) => texts.length);
  if (rows.flat().length < 2) return;
  const lines = rows.map((texts) => element("tr", "", texts.map((text) => element("td", "", text))));
  const quoted = (text) => (text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text);
  event.clipboardData.setData("text/html", element("table", "", lines).outerHTML);
  event.clipboardData.setData("text/plain", rows.map((texts) => `${texts.map(quoted).join("\t")}\n`).join(""));
  event.preventDefault();
}

connectSearch(byId("find"), { row: "" });
followers.push((changed, focused) => {
  if (changed("find")) filterEntries();
  if (changed("sort")) sortEntries();
  if (changed("row")) showDetails();
  if (byId("answer").hidden) return;
  const entry = entries[state.row];
  if (entry && changed("row", "view")) entry.body.scrollIntoView({ block: "nearest" });
  if (isGone(focused)) (entry ? openerOf(entry) : byId("find")).focus();
});

for (const heading of headings) {
  const { key } = heading.dataset;
  heading.firstChild.onclick = () => go({ sort: state.sort === `-${key}` ? key : `-${key}` }, false);
}
for (const entry of entries) {
  entry.body.onclick = once((event) => {
    const isSelecting = event.detail && !getSelection().isCollapsed;
    if (isSelecting || event.composedPath().some((node) => node.matches?.(".details"))) return;
    const isOpen = entries[state.row] === entry;
    const choice = data.concepts && !isOpen && { ...NO_CHOICE, concept: conceptHaving(entry.attributes)?.id ?? "" };
    go({ ...choice, row: isOpen ? "" : entry.id });
  });
}
document.addEventListener("copy", (event) => {
  const selection = getSelection();
  if (forest.contains(selection.anchorNode) && forest.contains(selection.focusNode)) copyAsTable(event);
});
byId("copy").onclick = () => {
  getSelection().selectAllChildren(forest);
  byId("row-count").textContent = document.execCommand("copy") ? "Copied." : "The table is selected; now copy it.";
};
byId("save-svg").onclick = () => save(`${data.fileName}.svg`, "image/svg+xml", data.svg);
byId("save-csv").onclick = () => save(`${data.fileName}.csv`, "text/csv", data.csv);
byId("print").onclick = () => print();
