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
const named = (attributes) => attributes.map((attribute) => data.attributes[attribute]).join(", ");
const beyond = (lower, upper) => lower.intent.filter((attribute) => !upper.intent.includes(attribute));

function reachable(start, direction) {
  const found = new Set([start]);
  for (const concept of found) for (const next of concept[direction]) found.add(next);
  return found;
}
