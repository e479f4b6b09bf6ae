// Draws one concept between its largest neighbours, for concepts that the diagram does not reach.

const CLOSE_UP = { perRow: 7, column: 132, height: 470, characters: 18 };

// At most `limit` lines of names. `start` gives the height of the first from their number.
function caption({ sign = "", names, loosened = [] }, limit, length, start) {
  const short = (name) => shortened(name, length);
  const phrases = [
    ...loosened.map(([from, to]) => [`${short(from)} loosens`, `to ${short(to)}`]),
    ...names.map((name) => [sign + short(name)]),
  ];
  let shown = Math.min(phrases.length, limit);
  while (phrases.slice(0, shown).flat().length + (shown < phrases.length) > limit) shown--;
  const lines = phrases.slice(0, shown).flat();
  if (shown < phrases.length) lines.push(`and ${number(phrases.length - shown)} more`);
  const style = { class: "attribute", "font-weight": "bold", "stroke-width": 4, "paint-order": "stroke" };
  return lines.map((line, row) => shape("text", { ...style, y: start(lines.length) + 15 * row }, line));
}

function closeUpNode(concept, role, x, y, label) {
  const support = number(concept.support);
  const width = Math.max(30, 7 * support.length + 14);
  const attributes = { class: `node ${role}`, "data-concept": concept.id, transform: `translate(${x} ${y})` };
  return makeFocusable(shape("g", attributes,
    shape("title", {}, intentText(concept)),
    shape("rect", { x: -width / 2, y: -15, width, height: 30, rx: 15 }),
    shape("text", { class: "support", y: 4, "text-anchor": "middle" }, support),
    label));
}

function drawCloseUp(concept) {
  const { perRow, column, height, characters } = CLOSE_UP;
  const width = column * Math.min(perRow, Math.max(5, concept.uppers.length, concept.lowers.length));
  const [centre, middle] = [width / 2, height / 2];
  const lines = shape("g", { class: "edges" });
  const nodes = shape("g", {
    "font-family": "Helvetica, Arial, sans-serif", "font-size": 12, "text-anchor": "middle", "stroke-linejoin": "round",
  });

  for (const [neighbours, role, y] of [[concept.uppers, "above", 95], [concept.lowers, "below", height - 95]]) {
    const shown = neighbours.slice(0, perRow);
    shown.forEach((neighbour, position) => {
      const x = centre + (position - (shown.length - 1) / 2) * column;
      const start = (count) => (role === "above" ? -7 - 15 * count : 32);
      const label = caption(change(concept, neighbour), 3, characters, start);
      lines.append(shape("path", { class: role, d: `M${centre} ${middle}L${x} ${y}` }));
      nodes.append(closeUpNode(neighbour, role, x, y, shape("g", {}, ...label)));
    });
    if (shown.length < neighbours.length) {
      const more = `${number(neighbours.length - shown.length)} more ${role}, in the panel`;
      nodes.append(shape("text", { class: "aside", x: centre, y: role === "above" ? 20 : height - 8 }, more));
    }
  }
  const intent = caption({ names: intentNames(concept) }, 6, 2 * characters, (count) => 12 - 7.5 * count);
  const clearOfLines = `translate(${30 + 22 * intent.length} 0)`;
  const beside = shape("g", { "text-anchor": "start", transform: clearOfLines }, ...intent);
  nodes.append(closeUpNode(concept, "selected", centre, middle, beside));

  closeUp.replaceChildren(lines, nodes);
  Object.assign(closeUp.dataset, { width, height });
  return closeUp;
}
