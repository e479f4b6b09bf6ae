// The lists of implications and of partial ones. A click on one marks its concept, and the list stays for the next.

const FINDINGS = {
  implications: {
    noun: "implication",
    arrow: "⇒",
    about: data.roundTo
      ? "Objects with the premise, which is before the arrow, have the attributes after it, " +
        "but rounding can hide exceptions."
      : "Every object with the premise, which is before the arrow, has the attributes after it.",
  },
  rules: {
    noun: "partial implication",
    arrow: "→",
    about: "Objects with the premise, which is before the arrow, often have the attributes after it. " +
      "The confidence says how often, and the lift how many times as often as all objects do.",
  },
};
const NOBODY = data.roundTo ? "too few objects have these" : "no object has these";

function side(className, attributes, otherwise) {
  const names = namesOf(attributes).map((name) => element("span", "name", name));
  return element("span", className, ...(names.length ? names : [element("i", "", otherwise)]));
}

function findingRow([position, [premise, conclusion, id, confidence, lift]]) {
  const figures = [`support ${number(concepts[id].support)}`];
  // Partial implications all have exceptions, so none may round up to 100%.
  if (lift) figures.unshift(`confidence ${percent(confidence, 1)}`, `lift ${lift.toFixed(2)}`);
  const made = button("row finding", () => go({ concept: id, finding: position, near: "" }),
    side("premise", premise, "any object"),
    element("span", "outcome", element("b", "", FINDINGS[state.tab].arrow), side("conclusion", conclusion, NOBODY)),
    element("small", "", figures.join(" · ")));
  return Object.assign(made, { value: position });
}

function findingList() {
  const { noun, about } = FINDINGS[state.tab];
  const { items, notes } = data[state.tab];
  const wanted = matcher(state.search);
  const matching = [...items.entries()].filter(([, [premise, conclusion]]) => wanted([...premise, ...conclusion]));
  const [shown, hidden] = passing(matching, ([, finding]) => concepts[finding[2]], noun);
  const title = state.search.trim() ? `Matching ${noun}s` : `${noun[0].toUpperCase()}${noun.slice(1)}s`;
  return [
    note(`${about} Click one to mark its concept.`),
    notes.map((text) => note(text)),
    hidden,
    shown.length && section(title, shown, findingRow, "", 30),
    !matching.length && note(items.length ? "Nothing matches." : `There are no ${noun}s to list.`),
  ];
}
