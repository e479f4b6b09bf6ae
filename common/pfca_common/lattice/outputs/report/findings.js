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
  const made = button("row finding", () => go({ finding: position, near: "" }),
    side("premise", premise, "any object"),
    element("span", "outcome", element("b", "", FINDINGS[state.tab].arrow), side("conclusion", conclusion, NOBODY)),
    element("small", "", figures.join(" · ")));
  return Object.assign(made, { value: position });
}

// The findings whose premise the chosen concept has, its own first. The support filter does not apply to them.
function findingsOf(concept, findings, noun) {
  const isOwn = ([, finding]) => finding[2] === concept.id;
  const applying = findings.filter(([, [premise]]) => premise.every((attribute) => concept.intent.includes(attribute)));
  return [applying.sort((one, other) => isOwn(other) - isOwn(one)), [
    note(`${applying.length ? "These" : `No ${noun}s`} apply to the objects of the chosen concept: ${intentText(concept)}.`),
    button("action", () => go({ concept: "", near: "" }), "Show those of all concepts"),
  ]];
}

function findingList() {
  const { noun, about } = FINDINGS[state.tab];
  const { items, notes } = data[state.tab];
  const [wanted, chosen] = [matcher(state.search), concepts[state.concept]];
  const matching = [...items.entries()].filter(([, [premise, conclusion]]) => wanted([...premise, ...conclusion]));
  const [shown, scope] = chosen
    ? findingsOf(chosen, matching, noun)
    : passing(matching, ([, finding]) => concepts[finding[2]], noun);
  // A link may mark a finding that is far down the list, or that a filter leaves out.
  const marked = shown.findIndex(([position]) => `${position}` === state.finding);
  if (marked < 0 && findingAt(state)) shown.unshift([+state.finding, findingAt(state)]);
  const title = state.search.trim() ? `Matching ${noun}s` : `${noun[0].toUpperCase()}${noun.slice(1)}s`;
  return [
    note(`${about} Click one to mark its concept.`),
    notes.map((text) => note(text)),
    scope,
    shown.length && section(title, shown, findingRow, "", Math.max(30, marked + 1)),
    !matching.length && !shown.length && note(items.length ? "Nothing matches." : `There are no ${noun}s to list.`),
  ];
}

links.push({
  write(place, address) {
    findingAt(place)?.slice(0, 2).forEach((attributes, side) => writeNames(address, side ? "then" : "if", attributes));
  },
  read(address) {
    if (!address.has("if")) return {};
    const [tab, sides] = [address.get("tab"), ["if", "then"].map((key) => readNames(address, key))];
    const items = (Object.hasOwn(FINDINGS, tab) && data[tab]?.items) || [];
    const finding = items.findIndex((each) => sides.every((attributes, side) => areSame(each[side], attributes)));
    return finding >= 0 ? { finding } : { gone: `the implication from ${namesIn(address, "if")} to ${namesIn(address, "then")}` };
  },
});
