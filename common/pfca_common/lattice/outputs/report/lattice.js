// The lattice behind the report. A concept comes after all those above it.
"use strict";

const byId = (id) => document.getElementById(id);
const number = (value) => value.toLocaleString("en-US");
const percent = (part, whole) => (whole ? `${+((100 * part) / whole).toPrecision(3)}%` : "–");

const data = JSON.parse(byId("data").textContent);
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
const attributeConcept = (attribute) => concepts.find((concept) => concept.intent.includes(attribute));
const objectConcept = (object) => concepts.findLast((concept) => concept.hasExtent && holds(concept, object));
const namesOf = (attributes) => attributes.map((attribute) => data.attributes[attribute]);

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

// What tells a neighbour from a concept, as a sign and names. Next to a contradiction, only its own intent makes sense.
function change(concept, neighbour) {
  if (contradictory(concept) || contradictory(neighbour)) return ["", intentNames(neighbour)];
  if (neighbour.id < concept.id) return ["− ", namesOf(beyond(concept, neighbour))];
  return ["+ ", namesOf(beyond(neighbour, concept))];
}

// A test for lists of attributes. "rain, cold" asks for both, and a condition stands for those that it implies.
function matcher(query) {
  const wanted = query.split(",").map((term) => term.trim()).filter(Boolean).map((term) => {
    const hits = new Set([...data.attributes.keys()].filter((a) => data.attributes[a].toLowerCase().includes(term)));
    for (const attribute of hits) if (attribute in data.nextStricter) hits.add(data.nextStricter[attribute]);
    return hits;
  });
  return (attributes) => wanted.every((hits) => attributes.some((attribute) => hits.has(attribute)));
}

function reachable(start, direction) {
  const found = new Set([start]);
  for (const concept of found) for (const next of concept[direction]) found.add(next);
  return found;
}
