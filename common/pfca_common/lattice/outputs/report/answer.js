// The rules for a target: their search, their order, and the way to the lattice and back. The rows come finished.

function showView(view) {
  byId("answer").hidden = view !== "answer";
  for (const button of byId("views").children) button.setAttribute("aria-pressed", button.dataset.view === view);
  if (view === "lattice") fit();
}

function connectForest() {
  const rows = [...byId("forest-rows").children];
  const headings = [...byId("forest-head").querySelectorAll("[data-key]")];

  const filter = () => {
    const wanted = matcher(byId("rule-search").value.toLowerCase());
    for (const row of rows) row.hidden = !wanted(row.dataset.premise.split(" ").map(Number));
    const count = rows.filter((row) => !row.hidden).length;
    byId("rule-count").textContent = count ? `Showing ${number(count)} of ${number(rows.length)}.` : "Nothing matches.";
  };
  // Ties keep the order in which the rows came.
  const sortBy = (heading) => {
    const { key } = heading.dataset;
    const rising = heading.getAttribute("aria-sort") === "descending";
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
    const order = (one, other) => (rising ? 1 : -1) * (one.dataset[key] - other.dataset[key]) || 0;
    byId("forest-rows").replaceChildren(...[...rows].sort(order));
  };

  byId("rule-search").oninput = filter;
  for (const heading of headings) heading.firstChild.onclick = () => sortBy(heading);
  sortBy(headings.find((heading) => heading.dataset.key === "ratio"));
  filter();
}

for (const button of byId("views").children) button.onclick = () => showView(button.dataset.view);
if (byId("forest")) connectForest();
