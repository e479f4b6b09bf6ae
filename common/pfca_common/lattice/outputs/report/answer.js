// The answer for a target: its search, its order and the details of a row. The rows come finished.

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

const shownEntries = () => entries.filter((entry) => !entry.body.hidden);

// Says which of so many rows are there, on the page and in all that leaves it.
function whichRows(count, all) {
  const some = `${number(count)} of ${number(all)} rows`;
  if (termsOf(state.search).length) return `Showing ${some}: those with ${searchText()}.`;
  return count < all ? `Showing ${some}.` : `Showing all ${number(all)} rows.`;
}

function filterEntries() {
  const wanted = matcher(state.search);
  for (const entry of entries) entry.body.hidden = !wanted(entry.attributes);
  for (const part of parts) part.body.hidden = part.entries.every((entry) => entry.body.hidden);
  const count = shownEntries().length;
  byId("row-count").textContent = count ? whichRows(count, entries.length) : "Nothing matches.";
  for (const tool of byId("tools").querySelectorAll("button")) tool.disabled = !count;
}

// A key after "-" sorts from the largest down. Rows without a figure come last, and ties keep their first order.
function sortEntries() {
  const column = headings.findIndex((heading) => heading.dataset.key === state.sort.replace("-", ""));
  const sign = state.sort.startsWith("-") ? -1 : 1;
  for (const heading of headings) heading.removeAttribute("aria-sort");
  headings[column]?.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const order = ({ numbers: { [column]: one } }, { numbers: { [column]: other } }) =>
    (one === null) - (other === null) || sign * (one - other) || 0;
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

// An exposure may stand in two parts of the table.
links.push({
  write({ row }, address) {
    if (!entries[row]) return;
    writeNames(address, "exposure", entries[row].attributes);
    if (entries.find((entry) => areSame(entry.attributes, entries[row].attributes)) !== entries[row]) address.set("last", 1);
  },
  read(address) {
    if (!address.has("exposure")) return {};
    const wanted = readNames(address, "exposure");
    const entry = entries[address.has("last") ? "findLast" : "find"]((each) => areSame(each.attributes, wanted));
    return entry ? { row: entry.id } : { gone: `the row of ${namesIn(address, "exposure")}` };
  },
});

connectSearch(byId("find"));
followers.push((changed, focused) => {
  byId("copied").textContent = "";
  if (changed("search")) filterEntries();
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
let pressed = null;
forest.onpointerdown = (event) => { pressed = event; };
for (const entry of entries) {
  entry.body.onclick = once((event) => {
    // A drag that selects text ends in a click too.
    const isSelecting = event.detail && pressed && Math.hypot(event.x - pressed.x, event.y - pressed.y) > 3;
    if (isSelecting || event.composedPath().some((node) => node.matches?.(".details"))) return;
    const isOpen = entries[state.row] === entry;
    const choice = data.concepts && !isOpen && { ...NO_CHOICE, concept: conceptHaving(entry.attributes)?.id ?? "" };
    go({ ...choice, row: isOpen ? "" : entry.id });
  });
}
