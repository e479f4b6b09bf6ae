// Copies, saves and prints the rows of the answer that the search leaves.

const PLOT = { width: 280, gap: 22, mostLabel: 320, indent: 14, padding: 4, grid: "#e3e8ee" };

const textOf = (cell) => cell.dataset.text ?? cell.textContent.replaceAll("\xa0", " ");
const leads = () => [byId("lead").textContent, byId("scope").textContent];
const notesFor = (some) => [...data.caveats, ...studyNotes(some.flatMap((entry) => entry.attributes))];

function shownRows() {
  placeEntries(Infinity);
  return [...forest.rows].filter((row) => !row.closest("[hidden], .details"));
}

// A selection across cells is copied without the plot, and with nothing that a spreadsheet takes for a formula.
function copyAsTable(event) {
  const isSelected = (node) => getSelection().containsNode(node, true);
  const cells = shownRows().map((row) => [...row.cells].filter((cell) => isSelected(cell) && !cell.matches(".plot")));
  if (cells.flat().length < 2) return;
  const some = shownEntries().filter((entry) => isSelected(entry.body));
  const notes = [whichRows(some.length, entries.length), ...leads(), ...notesFor(some)];
  const rows = [...cells.filter((row) => row.length).map((row) => row.map(textOf)), [""], ...notes.map((text) => [text])]
    .map((texts) => texts.map(guarded));
  const lines = rows.map((texts) => element("tr", "", texts.map((text) => element("td", "", text))));
  const plain = (text) => (text.includes('"') ? quoted(text) : text);
  event.clipboardData.setData("text/html", element("table", "", lines).outerHTML);
  event.clipboardData.setData("text/plain", rows.map((texts) => `${texts.map(plain).join("\t")}\n`).join(""));
  event.preventDefault();
}

// The lines of the format 'associations-csv' or 'rules-csv' that match. The first of them has the note.
function saveTable() {
  const [header, ...lines] = data.csv.map((line) => line.trimEnd().match(/(?:^|,)(?:(?:"[^"]*")+|[^,]*)/g));
  const width = header.length - (header.at(-1) === ",note");
  const wanted = matcher(state.search);
  const kept = [...lines.keys()].filter((line) => wanted(data.csvAttributes[line]));
  const about = studyNotes(kept.flatMap((line) => data.csvAttributes[line]));
  const remark = `,${quoted(guarded([whichRows(kept.length, lines.length), ...data.caveats, ...about].join(" ")))}`;
  const rows = [[header, ",note"], ...kept.map((line, place) => [lines[line], place ? "," : remark])];
  save(`${data.fileName}.csv`, "text/csv", rows.map(([cells, last]) => `${cells.slice(0, width).join("")}${last}\n`).join(""));
}

// The table as a picture. A plot's marks are placed by shares of its width, so they fit here as they do on the page.
function savePlot() {
  const [rows, picture] = [shownRows(), shape("g", {})];
  const weightOf = (row) => (row.matches(".rule, .within") ? "normal" : "bold");
  const widths = [...rows[0].cells].map((heading, column) => (heading.matches(".plot") ? PLOT.width : rows
    .filter((row) => row.cells.length > 1)
    .reduce((widest, row) => Math.max(widest, Math.ceil(textWidth(textOf(row.cells[column]), weightOf(row)))), 0)) + PLOT.gap);
  widths[0] = Math.min(widths[0] + PLOT.indent, PLOT.mostLabel);
  const edges = widths.reduce((sums, width) => [...sums, sums.at(-1) + width], [0]);
  let y = 0;
  for (const row of rows) {
    const [isHead, isWithin, weight] = [row === rows[0], row.matches(".within"), weightOf(row)];
    const [label, ...cells] = row.cells;
    const lines = wrapped(textOf(label), cells.length ? widths[0] - PLOT.indent : edges.at(-1), weight);
    y += cells.length ? 0 : PICTURE.line;
    const height = (lines.length + isHead) * PICTURE.line + 2 * PLOT.padding;
    const drawn = shape("g", { class: row.className, "font-weight": weight, fill: isWithin ? PICTURE.muted : PICTURE.ink },
      shape("title", {}, textOf(label)), textLines(lines, isWithin * PLOT.indent, y + PLOT.padding));
    if (row.matches(".rule")) drawn.append(shape("path", { d: `M0 ${y}H${edges.at(-1)}`, stroke: PLOT.grid }));
    cells.forEach((cell, place) => {
      const [left, right] = [edges[place + 1] + PLOT.gap, edges[place + 2]];
      const write = (text, x, anchor) => drawn.append(textLines([text], x, y + PLOT.padding, { "text-anchor": anchor }));
      if (!cell.matches(".plot")) return write(textOf(cell), right, "end");
      if (isHead) write(cell.firstChild.data, (left + right) / 2, "middle");
      const box = { x: left, y: y + isHead * (PICTURE.line + PLOT.padding), width: PLOT.width, height, overflow: "visible" };
      drawn.append(shape("svg", { ...box, "font-weight": "normal" }, ...cell.lastChild.cloneNode(true).children));
    });
    picture.append(drawn);
    y += height;
  }
  const above = [...leads(), whichRows(shownEntries().length, entries.length)];
  savePicture(`${data.fileName}.svg`, picture, edges.at(-1), y, above, [...data.legend, ...notesFor(shownEntries())]);
}

document.addEventListener("copy", (event) => {
  const selection = getSelection();
  if (forest.contains(selection.anchorNode) && forest.contains(selection.focusNode)) copyAsTable(event);
});
byId("copy").onclick = () => {
  getSelection().selectAllChildren(forest);
  const isCopied = document.execCommand("copy");
  if (isCopied) getSelection().removeAllRanges();
  byId("copied").textContent = isCopied ? "Copied." : "The table is selected; now copy it.";
};
byId("save-svg").onclick = savePlot;
byId("save-csv").onclick = saveTable;
byId("print").onclick = () => print();
