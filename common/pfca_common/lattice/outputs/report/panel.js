// The side panel: the details of a concept, the list of concepts, and what a search finds.

const figure = (value, caption) => element("div", "", element("b", "", value), caption);

function row(text, concept, aside = concept ? number(concept.support) : "in no concept here") {
  const made = button("row", () => select(concept), element("span", "", text), element("small", "", aside));
  return Object.assign(made, { disabled: !concept });
}

const conceptRow = (concept) => row(intentText(concept), concept);

// A heading and a list that grows on request, so that a quarter of a million names cost nothing until asked for.
function section(title, items, makeItem, className, step, explanation = "") {
  const [list, cut] = [element("div", className), element("p", "printed")];
  const grow = (count) => {
    const added = items.slice(list.childElementCount, list.childElementCount + count).map(makeItem);
    list.append(...added);
    more.textContent = `Show more (${number(items.length - list.childElementCount)} left)`;
    more.hidden = list.childElementCount === items.length;
    cut.textContent = more.hidden ? "" : `These are the first ${number(list.childElementCount)} of ${number(items.length)}.`;
    return added[0];
  };
  const more = button("action", () => grow(100).focus());
  grow(step);
  return [element("h2", "", `${title} · ${number(items.length)}`), explanation && note(explanation), list, cut, more];
}

// The items whose concepts pass the support filter, and a note that offers the others.
function passing(items, conceptOf, noun) {
  const count = passingCount();
  const kept = items.filter((item) => conceptOf(item).id < count);
  if (kept.length === items.length) return [kept, []];
  const hidden = items.map(conceptOf).filter((concept) => concept.id >= count).map((concept) => concept.support);
  const [largest, smallest] = [Math.max(...hidden), Math.min(...hidden)];
  const lower = (least, text) => button("action", () => go({ least }), text);
  return [kept, [
    note(`The support filter hides ${number(hidden.length)} ${noun}${hidden.length > 1 ? "s" : ""}.`),
    !kept.length && largest > smallest && lower(largest, "Show the largest"),
    lower(smallest, hidden.length > 1 ? "Show all" : "Show it"),
  ]];
}

function overview() {
  const [shown, hidden] = passing(concepts, (concept) => concept, "concept");
  return [
    note("Each node is a concept: some objects, and all the attributes they share. " +
      `The number is its ${data.roundTo ? "rounded " : ""}support, which counts the objects. ` +
      `It has the attributes written at or above it${data.hasExtents ? ", and the objects at or below it" : ""}.`),
    data.roundingNotes.map((text) => note(text)),
    Object.keys(data.nextStricter).length && note("Of the conditions on one column, only the strictest are written."),
    note("Click a node for details, or reach it with Tab and press Enter. Drag or use the arrow keys to move, " +
      "and scroll or press + and − to zoom."),
    data.granular && note("Implications and rules need every concept, so a granular result has none."),
    section("Concepts", shown, conceptRow, "", 30),
    hidden,
  ];
}

function changeText(concept, neighbour) {
  const { sign = "", names, loosened = [] } = change(concept, neighbour);
  const phrases = [names.length && sign + names.join(", "), ...loosened.map(([from, to]) => `${from} loosens to ${to}`)];
  return phrases.filter(Boolean).join("; ") || "no attributes";
}

function details(concept) {
  const { support, stability, uppers, lowers } = concept;
  // Lower neighbours that the minimum support cut off still bound the stability. After rounding they do not: a far
  // larger one may have been merged into them. Only the step is then sure.
  const least = data.roundTo ?? support - data.minSupport + 1;
  const delta = stability === null ? `≥ ${number(least)}` : number(stability);
  const hasDelta = !data.granular && !data.bound;
  const chip = (a) => button("chip attribute", () => select(conceptHaving([a])), data.attributes[a]);
  const upperRow = (upper) => row(changeText(concept, upper), upper);
  const lowerRow = (lower) =>
    row(changeText(concept, lower), lower, `${number(lower.support)} · ${percent(lower.support, support)}`);
  const intent = strictest(concept.intent);
  return [
    element("div", "figures", figure(number(support), "support"),
      figure(percent(support, data.objectCount), "of all objects"), hasDelta && figure(delta, "delta stability")),
    contradictory(concept)
      ? [element("h2", "", "Intent"), note("All attributes. Some exclude each other, so no object can have them all.")]
      : [section("Intent", intent, chip, "chips", 100, "The attributes that the objects share."), meanings(intent)],
    extentSection(concept),
    uppers.length && section("Above: more general", uppers, upperRow, "", 12),
    lowers.length && section("Below: more specific", lowers, lowerRow, "", 12),
    hasDelta && note("Delta stability is the fewest objects whose removal would change the intent."),
    data.roundTo && note(support
      ? "These figures are those of the rounded concepts, and may differ in the table itself."
      : "A support of 0 means too few objects to count, and not always none."),
  ];
}

function extentSection(concept) {
  const explanation = "The objects that have the whole intent.";
  if (!concept.hasExtent) {
    const unknown = `Unknown: it ${data.roundTo ? "may depend" : "depends"} on other owners' attributes.`;
    const why = data.hasExtents ? unknown : "This result has no extents.";
    return [element("h2", "", "Extent"), note(explanation), note(why)];
  }
  const extent = extentOf(concept);
  // A rounded support does not tell whether objects are missing.
  const title = data.roundTo
    ? (data.partial === "rows" ? "Extent, among your objects" : "Extent")
    : (extent.length < concept.support ? "Extent, partial" : "Extent");
  const chip = (object) => button("chip", () => select(objectConcept(object)), data.objects[object]);
  const download = () => {
    const heading = `${title}, with ${number(extent.length)} names, of the concept of ${intentText(concept)}.`;
    const lines = [heading, ...data.latticeCaveats, "", ...extent.map((object) => data.objects[object])];
    save("extent.txt", "text/plain", lines.map((line) => `${guarded(line)}\n`).join(""));
  };
  return [
    section(title, extent, chip, "chips", 30, explanation),
    extent.length > 30 && button("action", download, "Save the list"),
  ];
}

function searchResults() {
  const { attributes, objects, having } = found;
  const [shown, hidden] = passing(having, (concept) => concept, "matching concept");
  return [
    !attributes.length && !objects.length && !having.length && note("Nothing matches."),
    data.bound && termsOf(state.search).length > data.bound &&
      note("The search was bounded, so more objects may have all these attributes than any concept here shows."),
    shown.length ? null : hidden,
    attributes.length && section("Attributes", attributes, (a) => row(data.attributes[a], conceptHaving([a])), "", 12),
    objects.length && section("Objects", objects, (o) => row(data.objects[o], objectConcept(o)), "", 12),
    shown.length && [section("Concepts", shown, conceptRow, "", 20), hidden],
  ];
}

function panelParts() {
  if (state.tab) return findingList();
  if (selected()) return details(selected());
  return state.search.trim() ? searchResults() : overview();
}

// A list of findings stays as it is while the reader marks one after another.
function showPanel(changed) {
  const marked = () => [...byId("panel").querySelectorAll(".finding")].find((each) => each.value === state.finding);
  if (changed("tab", "search", "least", "concept") || (state.finding && !marked())) {
    const open = state.tab || "concepts";
    for (const tab of byId("tabs").children) tab.setAttribute("aria-pressed", tab.dataset.tab === open);
    byId("panel").replaceChildren(...panelParts().flat(Infinity).filter(Boolean));
    byId("panel").scrollTop = 0;
  }
  for (const each of byId("panel").querySelectorAll(".finding")) {
    each.setAttribute("aria-current", each.value === state.finding);
  }
  if (changed("finding", "view")) marked()?.scrollIntoView({ block: "nearest" });
}
