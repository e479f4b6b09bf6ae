// The lists of implications and rules. A click on one marks its concept, and the list stays for the next.

const FINDINGS = {
  implications: {
    arrow: "⇒",
    about: data.roundTo
      ? "Objects with the attributes before the arrow have those after it, but rounding can hide exceptions."
      : "Every object with the attributes before the arrow has those after it.",
  },
  rules: { arrow: "→", about: "Objects with the attributes before the arrow often have those after it." },
};
const NOBODY = data.roundTo ? "too few objects have these" : "no object has these";
const findingOfRow = new WeakMap();
let markedFinding = null;

function markFinding(finding) {
  markedFinding = finding;
  for (const row of byId("panel").querySelectorAll(".finding")) {
    row.setAttribute("aria-current", findingOfRow.get(row) === finding);
  }
}

function side(className, attributes, otherwise) {
  const names = namesOf(attributes).map((name) => element("span", "name", name));
  return element("span", className, ...(names.length ? names : [element("i", "", otherwise)]));
}

function findingRow(finding, arrow) {
  const [premise, conclusion, id, confidence, lift] = finding;
  const concept = concepts[id];
  const figures = [`support ${number(concept.support)}`];
  // Rules all have exceptions, so none may round up to 100%.
  if (lift) figures.unshift(`confidence ${percent(Math.min(confidence, 0.999), 1)}`, `lift ${lift.toFixed(2)}`);
  const choose = () => {
    markConcept(concept);
    markFinding(finding);
  };
  const made = button("row finding", choose,
    side("premise", premise, "any object"),
    element("span", "outcome", element("b", "", arrow), side("conclusion", conclusion, NOBODY)),
    element("small", "", figures.join(" · ")));
  made.setAttribute("aria-current", finding === markedFinding && concept === state.selected);
  findingOfRow.set(made, finding);
  return made;
}

function findingList(kind, query) {
  const { arrow, about } = FINDINGS[kind];
  const { items, notes } = data[kind];
  const wanted = matcher(query);
  const shown = items.filter(([premise, conclusion]) => wanted([...premise, ...conclusion]));
  return [
    note(`${about} Click one to mark its concept.`),
    notes.map(note),
    shown.length
      ? section(query ? `Matching ${kind}` : kind, shown, (finding) => findingRow(finding, arrow), "", 50)
      : note(items.length ? "Nothing matches." : `There are no ${kind} to list.`),
  ];
}
