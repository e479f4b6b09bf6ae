// The side panel and its search. Names reach the page only as text nodes, never as markup.

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

const note = (text) => element("p", "", text);
const button = (className, onclick, ...children) =>
  Object.assign(element("button", className, ...children), { onclick });
const figure = (value, caption) => element("div", "", element("b", "", value), caption);

function fillPanel(parts) {
  byId("panel").replaceChildren(...parts.flat().filter(Boolean));
  byId("panel").scrollTop = 0;
}

function row(text, concept, aside = concept ? number(concept.support) : "in no concept here") {
  const made = button("row", () => select(concept), element("span", "", text), element("small", "", aside));
  return Object.assign(made, { disabled: !concept });
}

// A heading and a list that grows on request, so that a quarter of a million names cost nothing until asked for.
function section(title, items, makeItem, className, step) {
  const list = element("div", className);
  const more = button("action", () => grow(Math.max(200, Math.min(2000, list.childElementCount))));
  const grow = (count) => {
    list.append(...items.slice(list.childElementCount, list.childElementCount + count).map(makeItem));
    more.textContent = `Show more (${number(items.length - list.childElementCount)} left)`;
    more.hidden = list.childElementCount === items.length;
  };
  grow(step);
  return [element("h2", "", `${title} · ${number(items.length)}`), list, more];
}

function overview() {
  return [
    note("Each node is a concept: some objects, and all the attributes they share. " +
      `The number is its ${data.roundTo ? "rounded " : ""}support. ` +
      `It has the attributes written at or above it${data.hasExtents ? ", and the objects at or below it" : ""}.`),
    data.roundingNotes.map(note),
    Object.keys(data.nextStricter).length && note("Of the conditions on one column, only the strictest are written."),
    note("Click a node for details. Drag to move, and scroll to zoom."),
    data.granular && note("Implications and rules need every concept, so a granular result has none."),
    section("Concepts", concepts, (concept) => row(intentText(concept), concept), "", 30),
  ];
}

function details(concept) {
  const { support, stability, uppers, lowers } = concept;
  // Lower neighbours that the minimum support cut off still bound the stability. After rounding they do not: a far
  // larger one may have been merged into them. Only the step is then sure.
  const bound = data.granular || data.bound ? "–" : `≥ ${number(data.roundTo ?? support - data.minSupport + 1)}`;
  const delta = stability === null ? bound : number(stability);
  const chip = (a) => button("chip attribute", () => select(attributeConcept(a)), data.attributes[a]);
  const changeText = (neighbour) => {
    const [sign, names] = change(concept, neighbour);
    return sign + (names.join(", ") || "no attributes");
  };
  const upperRow = (upper) => row(changeText(upper), upper);
  const lowerRow = (lower) =>
    row(changeText(lower), lower, `${number(lower.support)} · ${percent(lower.support, support)}`);
  return [
    element("div", "figures", figure(number(support), "support"),
      figure(percent(support, data.objectCount), "of all objects"), figure(delta, "delta stability")),
    data.roundTo && note(support
      ? "These figures are those of the rounded concepts, and may differ in the table itself."
      : "A support of 0 means too few objects to count, and not always none."),
    contradictory(concept)
      ? [element("h2", "", "Intent"), note("All attributes. Some exclude each other, so no object can have them all.")]
      : section("Intent", strictest(concept.intent), chip, "chips", 100),
    extentSection(concept),
    uppers.length && section("Above: more general", uppers, upperRow, "", 12),
    lowers.length && section("Below: more specific", lowers, lowerRow, "", 12),
  ];
}

function extentSection(concept) {
  if (!concept.hasExtent) {
    const unknown = `Unknown: it ${data.roundTo ? "may depend" : "depends"} on other owners' attributes.`;
    const why = data.hasExtents ? unknown : "This result has no extents.";
    return [element("h2", "", "Extent"), note(why)];
  }
  const extent = extentOf(concept);
  // A rounded support does not tell whether objects are missing.
  const title = data.roundTo
    ? (data.partial === "rows" ? "Extent, among your objects" : "Extent")
    : (extent.length < concept.support ? "Extent, partial" : "Extent");
  const chip = (object) => button("chip", () => select(objectConcept(object)), data.objects[object]);
  const download = () => {
    const href = URL.createObjectURL(new Blob([extent.map((object) => `${data.objects[object]}\n`).join("")]));
    Object.assign(document.createElement("a"), { href, download: `extent-${concept.id}.txt` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  };
  return [
    ...section(title, extent, chip, "chips", 30),
    extent.length > 30 && button("action", download, "Save the list"),
  ];
}

// The concepts to light up for a query, and what the panel lists for it.
function lookUp(query) {
  const find = (names) => {
    const hits = [...names.keys()].filter((position) => names[position].toLowerCase().includes(query));
    const exact = (position) => names[position].length === query.length;
    return [...hits.filter(exact), ...hits.filter((position) => !exact(position))];
  };
  const [attributes, objects] = [find(data.attributes), find(data.objects)];
  const wanted = matcher(query);
  const having = concepts.filter((concept) => wanted(concept.intent));
  const homes = [...attributes.map(attributeConcept), ...objects.slice(0, 100).map(objectConcept)];
  const listing = [
    !attributes.length && !objects.length && !having.length && note("Nothing matches."),
    attributes.length && section("Attributes", attributes, (a) => row(data.attributes[a], attributeConcept(a)), "", 12),
    objects.length && section("Objects", objects, (o) => row(data.objects[o], objectConcept(o)), "", 12),
    having.length && section("Concepts", having, (concept) => row(intentText(concept), concept), "", 20),
  ];
  return { matches: new Set([...having, ...homes]), listing };
}

const searchText = () => byId("search").value.trim().toLowerCase();

function showTab(tab, found = null) {
  state.tab = tab;
  for (const button of byId("tabs").children) button.setAttribute("aria-pressed", button.dataset.tab === tab);
  if (tab !== "concepts") fillPanel(findingList(tab, searchText()));
  else if (state.matches) fillPanel((found ?? lookUp(searchText())).listing);
  else fillPanel(state.selected ? details(state.selected) : overview());
}

function search() {
  const found = searchText() ? lookUp(searchText()) : null;
  state.matches = found?.matches ?? null;
  refresh();
  showTab(state.tab, found);
}
