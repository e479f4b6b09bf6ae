// The lattice behind the report. A concept comes after all those above it.

/** At least two significant digits, and 100% only for the whole. */
function percent(part, whole) {
  if (!whole) return "–";
  const share = part < whole ? Math.min((100 * part) / whole, 99.9) : 100;
  return `${share && share < 1 ? share.toPrecision(2) : +share.toPrecision(3)}%`;
}
const NO_CHOICE = { concept: "", near: "", tab: "", finding: "" };

const columns = data.columns.map((text) => Uint8Array.from(atob(text), (byte) => byte.charCodeAt(0)));
const concepts = data.concepts.map(([intent, uppers, support, stability, hasExtent], id) => (
  { id, intent, uppers, lowers: [], support, stability, hasExtent }
));
for (const concept of concepts) {
  concept.uppers = concept.uppers.map((id) => concepts[id]);
  for (const upper of concept.uppers) upper.lowers.push(concept);
}

const holds = (concept, object) => concept.intent.every((a) => columns[a][object >> 3] & (128 >> (object & 7)));
const extentOf = (concept) => [...data.objects.keys()].filter((object) => holds(concept, object));
const conceptHaving = (attributes) => concepts.find(({ intent }) => attributes.every((a) => intent.includes(a)));
const objectConcept = (object) => concepts.findLast((concept) => concept.hasExtent && holds(concept, object));
const findingAt = ({ tab, finding }) => data[tab]?.items[finding];
// The diagram shows the concept of the finding that is marked, or else the chosen one.
const selected = () => concepts[findingAt(state)?.[2] ?? state.concept];

// How many concepts pass the support filter. At first, they are as many as make a clear picture.
function passingCount() {
  const failing = state.least ? concepts.findIndex((concept) => concept.support < state.least) : data.firstSight;
  return failing < 0 ? concepts.length : failing;
}

// Leaves out what a stricter condition implies. Intents, and their differences, skip no step of a scale.
function strictest(attributes) {
  const held = new Set(attributes);
  return attributes.filter((attribute) => !held.has(data.nextStricter[attribute]));
}

function beyond(lower, upper) {
  const held = new Set(upper.intent);
  return strictest(lower.intent.filter((attribute) => !held.has(attribute)));
}

const contradictory = (concept) => concept.id === data.contradictory;
const intentNames = (concept) => (contradictory(concept) ? ["all attributes"] : namesOf(strictest(concept.intent)));
const intentText = (concept) => intentNames(concept).join(", ") || "no attributes";

// What tells a neighbour from a concept: a sign with the names that come or go, and the cuts that only loosen.
function change(concept, neighbour) {
  if (contradictory(concept) || contradictory(neighbour)) return { names: intentNames(neighbour) };
  if (neighbour.id > concept.id) return { sign: "+ ", names: namesOf(beyond(neighbour, concept)) };
  const looser = new Map();
  for (const kept of strictest(neighbour.intent)) {
    for (let stricter = kept; (stricter = data.nextStricter[stricter]) !== undefined;) looser.set(stricter, kept);
  }
  const lost = beyond(concept, neighbour);
  return {
    sign: "− ",
    names: namesOf(lost.filter((attribute) => !looser.has(attribute))),
    loosened: lost.filter((attribute) => looser.has(attribute)).map((each) => namesOf([each, looser.get(each)])),
  };
}

// Among the first `count` concepts, those at or beyond `start`, if there is one.
function reachable(start, direction, count) {
  const reached = new Set(start ? [start] : []);
  for (const concept of reached) for (const next of concept[direction]) if (next.id < count) reached.add(next);
  return reached;
}

// What a search finds. `best` is the concept of the object with just that name, or else the largest with all the terms.
function lookUp(query) {
  if (!query.trim()) return { attributes: [], objects: [], having: [], matches: [] };
  const [terms, wanted, { named, objects }] = [termsOf(query), matcher(query), objectsCalled(query)];
  const having = terms.length ? concepts.filter((concept) => wanted(concept.intent)) : [];
  const homes = objects.slice(0, 20).map(objectConcept).filter(Boolean);
  const best = (named.length && objectConcept(named[0])) || (having[0] ?? homes[0]);
  return { attributes: terms.length === 1 ? terms[0].hits : [], objects, having, matches: [...having, ...homes], best };
}

let found = null;

// A link opens the concept with just its attributes, and never a near one.
links.push({
  write(place, address) {
    if (concepts[place.concept]) writeNames(address, "intent", strictest(concepts[place.concept].intent));
  },
  read(address) {
    if (!address.has("intent")) return {};
    const wanted = readNames(address, "intent");
    const concept = concepts.find(({ intent }) => wanted.every((a) => intent.includes(a)) && areSame(strictest(intent), wanted));
    return concept ? { concept: concept.id } : { gone: `the concept of ${namesIn(address, "intent")}` };
  },
});
