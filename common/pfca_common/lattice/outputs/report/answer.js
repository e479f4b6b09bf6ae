// The answer for a target: its search, its order, and the way to the lattice and back. The rows come finished.

function showView(view) {
  byId("answer").hidden = view !== "answer";
  for (const button of byId("views").children) button.setAttribute("aria-pressed", button.dataset.view === view);
  if (view === "lattice") fit();
}

function connectForest() {
  // An entry is a premise's row with the rows of its attributes, which stay below it.
  const groups = [...byId("forest").querySelectorAll(".rows")].map((group) => {
    const entries = [];
    for (const row of group.children) row.matches(".within") ? entries.at(-1).push(row) : entries.push([row]);
    return { group, entries };
  });
  const all = groups.flatMap(({ entries }) => entries);
  const headings = [...byId("forest-head").querySelectorAll("[data-key]")];

  const filter = () => {
    const wanted = matcher(byId("rule-search").value.toLowerCase());
    for (const rows of all) for (const row of rows) row.hidden = !wanted(rows[0].dataset.premise.split(" ").map(Number));
    const count = all.filter(([row]) => !row.hidden).length;
    byId("rule-count").textContent = count ? `Showing ${number(count)} of ${number(all.length)}.` : "Nothing matches.";
  };
  // Ties keep the order in which the rows came.
  const sortBy = (heading) => {
    const { key } = heading.dataset;
    const rising = heading.getAttribute("aria-sort") === "descending";
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
    const order = ([one], [other]) => (rising ? 1 : -1) * (one.dataset[key] - other.dataset[key]) || 0;
    for (const { group, entries } of groups) group.replaceChildren(...[...entries].sort(order).flat());
  };

  byId("rule-search").oninput = filter;
  for (const heading of headings) heading.firstChild.onclick = () => sortBy(heading);
  if (byId("forest").matches(".has-support")) sortBy(headings.find((heading) => heading.dataset.key === "ratio"));
  filter();
}

for (const button of byId("views").children) button.onclick = () => showView(button.dataset.view);
if (byId("forest")) connectForest();
