// Drives the report. Names reach the page only as text nodes, never as markup.
"use strict";

const byId = (id) => document.getElementById(id);
const number = (value) => value.toLocaleString("en-US");
const percent = (part, whole) => (whole ? `${+((100 * part) / whole).toPrecision(3)}%` : "–");

// ---- The lattice. A concept comes after all those above it.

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
const beyond = (lower, upper) => named(lower.intent.filter((attribute) => !upper.intent.includes(attribute)));

function reachable(start, direction) {
  const found = new Set([start]);
  for (const concept of found) for (const next of concept[direction]) found.add(next);
  return found;
}

// ---- The diagram

const canvas = byId("canvas");
const drawings = [...canvas.querySelectorAll(".drawing")];
const drawable = +drawings.at(-1).dataset.count;
const thresholds = [...new Set(concepts.slice(0, drawable).map((concept) => concept.support))].reverse();
const camera = { x: 0, y: 0, scale: 1 };
const state = { drawing: null, visible: 0, selected: null, matches: null };

function moveCamera(x, y, scale = camera.scale) {
  Object.assign(camera, { x, y, scale });
  byId("camera").setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
}

function fit() {
  const { width, height } = state.drawing.dataset;
  const [across, down] = [canvas.clientWidth, canvas.clientHeight - 44];
  const scale = Math.max(0.01, Math.min(1.5, (across - 16) / width, (down - 16) / height));
  moveCamera((across - width * scale) / 2, (down - height * scale) / 2, scale);
}

function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  const scale = Math.min(5, Math.max(0.01, camera.scale * factor));
  const ratio = scale / camera.scale;
  moveCamera(x - (x - camera.x) * ratio, y - (y - camera.y) * ratio, scale);
}

function bringIntoView(concept) {
  const { e, f } = state.drawing.querySelector(`[data-concept="${concept.id}"]`).transform.baseVal[0].matrix;
  const [x, y] = [camera.x + e * camera.scale, camera.y + f * camera.scale];
  if (x > 0 && x < canvas.clientWidth && y > 0 && y < canvas.clientHeight) return;
  moveCamera(camera.x - x + canvas.clientWidth / 2, camera.y - y + canvas.clientHeight / 2);
}

const reaching = (support) => concepts.filter((concept) => concept.support >= support).length;

function showLargest(count) {
  state.visible = Math.min(count, drawable);
  const drawing = drawings.find((candidate) => candidate.dataset.count >= state.visible);
  if (drawing !== state.drawing) {
    state.drawing?.classList.remove("current");
    state.drawing = drawing;
    drawing.classList.add("current");
    fit();
  }
  const least = concepts[state.visible - 1]?.support;
  byId("slider").value = least === undefined ? thresholds.length : thresholds.indexOf(least);
  if (document.activeElement !== byId("least")) byId("least").value = least ?? "";
  const part = `the ${number(state.visible)} largest of ${number(data.conceptCount)} concepts`;
  byId("status").textContent =
    !state.visible ? "No concept has that much support."
    : state.visible === data.conceptCount ? "Showing every concept."
    : state.visible < drawable ? `Showing ${part}. Lower the support filter for more.`
    : `Too large to draw in full: showing ${part}. Search and neighbours lead to the others.`;
  paint();
}

function paint() {
  const { selected, matches, visible } = state;
  const lit = selected && !matches;
  const [above, below] = ["uppers", "lowers"].map((direction) => (lit ? reachable(selected, direction) : new Set()));
  const role = (upper, lower) => (above.has(lower) ? "above" : below.has(upper) ? "below" : (lit || matches) && "faded");
  const mark = (element, chosen) => {
    for (const name of ["filtered", "selected", "match", "above", "below", "faded"]) {
      element.classList.toggle(name, name === chosen);
    }
  };
  for (const node of state.drawing.querySelectorAll(".node")) {
    const concept = concepts[node.dataset.concept];
    const special = matches?.has(concept) ? "match" : lit && concept === selected && "selected";
    mark(node, concept.id >= visible ? "filtered" : special || role(concept, concept));
  }
  for (const edge of state.drawing.querySelectorAll("[data-edge]")) {
    const [upper, lower] = edge.dataset.edge.split(" ").map((id) => concepts[id]);
    mark(edge, lower.id >= visible ? "filtered" : role(upper, lower));
  }
}

function select(concept) {
  state.selected = concept ?? null;
  state.matches = null;
  byId("search").value = "";
  if (concept && concept.id < drawable) {
    if (concept.id >= state.visible) showLargest(reaching(concept.support));
    bringIntoView(concept);
  }
  paint();
  fillPanel(concept ? details(concept) : overview());
}

// ---- The panel

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

const note = (text) => element("p", "", text);
const button = (className, onclick, ...children) => Object.assign(element("button", className, ...children), { onclick });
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
    note("Each node is a concept: some objects, and all the attributes they share. The number is its support. " +
      `It has the attributes written at or above it${data.hasExtents ? ", and the objects at or below it" : ""}.`),
    note("Click a node for details. Drag to move, and scroll to zoom."),
    section("Concepts", concepts, (concept) => row(named(concept.intent) || "no attributes", concept), "", 30),
  ];
}

function details(concept) {
  const { support, stability, uppers, lowers } = concept;
  const delta = data.granular ? "–" : stability === null ? `≥ ${number(support - data.minSupport + 1)}` : number(stability);
  const chip = (a) => button("chip attribute", () => select(attributeConcept(a)), data.attributes[a]);
  const lowerRow = (lower) =>
    row(`+ ${beyond(lower, concept)}`, lower, `${number(lower.support)} · ${percent(lower.support, support)}`);
  return [
    element("div", "figures", figure(number(support), "support"),
      figure(percent(support, data.objectCount), "of all objects"), figure(delta, "delta stability")),
    concept.id >= drawable && note("This concept lies below the part that is drawn. What is above it is lit."),
    section("Intent", concept.intent, chip, "chips", 100),
    extentSection(concept),
    section("Above: more general", uppers, (upper) => row(`− ${beyond(concept, upper)}`, upper), "", 12),
    section("Below: more specific", lowers, lowerRow, "", 12),
  ];
}

function extentSection(concept) {
  if (!concept.hasExtent) {
    const why = data.hasExtents ? "Unknown: it depends on other owners' attributes." : "This result has no extents.";
    return [element("h2", "", "Extent"), note(why)];
  }
  const extent = extentOf(concept);
  const chip = (object) => button("chip", () => select(objectConcept(object)), data.objects[object]);
  const download = () => {
    const href = URL.createObjectURL(new Blob([extent.map((object) => `${data.objects[object]}\n`).join("")]));
    Object.assign(document.createElement("a"), { href, download: `extent-${concept.id}.txt` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  };
  return [
    ...section(extent.length < concept.support ? "Extent, partial" : "Extent", extent, chip, "chips", 30),
    extent.length > 30 && button("action", download, "Save the list"),
  ];
}

function search() {
  const query = byId("search").value.trim().toLowerCase();
  if (!query) {
    state.matches = null;
    paint();
    return fillPanel(state.selected ? details(state.selected) : overview());
  }
  const find = (names) => {
    const hits = [...names.keys()].filter((position) => names[position].toLowerCase().includes(query));
    const exact = (position) => names[position].length === query.length;
    return [...hits.filter(exact), ...hits.filter((position) => !exact(position))];
  };
  const [attributes, objects] = [find(data.attributes), find(data.objects)];
  // "rain, cold" asks for the concepts that have both.
  const terms = query.split(",").map((term) => term.trim()).filter(Boolean);
  const wanted = terms.map((term) => data.attributes.map((name) => name.toLowerCase().includes(term)));
  const having = concepts.filter((concept) => wanted.every((hits) => concept.intent.some((a) => hits[a])));
  state.matches = new Set([...having, ...attributes.map(attributeConcept), ...objects.slice(0, 100).map(objectConcept)]);
  paint();
  fillPanel([
    !attributes.length && !objects.length && !having.length && note("Nothing matches."),
    attributes.length && section("Attributes", attributes, (a) => row(data.attributes[a], attributeConcept(a)), "", 12),
    objects.length && section("Objects", objects, (o) => row(data.objects[o], objectConcept(o)), "", 12),
    having.length && section("Concepts", having, (concept) => row(named(concept.intent), concept), "", 20),
  ]);
}

// ---- Input

const pointers = new Map();
let travelled = 0;

function inCanvas(event) {
  const { left, top } = canvas.getBoundingClientRect();
  return { x: event.clientX - left, y: event.clientY - top };
}

canvas.addEventListener("pointerdown", (event) => {
  if (event.button) return;
  if (!pointers.size) travelled = 0;
  pointers.set(event.pointerId, inCanvas(event));
});
addEventListener("pointermove", (event) => {
  const [before, now] = [pointers.get(event.pointerId), inCanvas(event)];
  if (!before) return;
  pointers.set(event.pointerId, now);
  travelled += Math.hypot(now.x - before.x, now.y - before.y);
  const other = [...pointers.values()].find((pointer) => pointer !== now);
  const apart = (pointer) => Math.hypot(pointer.x - other.x, pointer.y - other.y) || 1;
  if (other) zoom(apart(now) / apart(before), other.x, other.y);
  else moveCamera(camera.x + now.x - before.x, camera.y + now.y - before.y);
});
for (const type of ["pointerup", "pointercancel"]) addEventListener(type, (event) => pointers.delete(event.pointerId));
canvas.addEventListener("click", (event) => {
  if (travelled < 6) select(concepts[event.target.closest(".node")?.dataset.concept]);
});
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  const { x, y } = inCanvas(event);
  zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), x, y);
}, { passive: false });

byId("zoom-in").onclick = () => zoom(1.4);
byId("zoom-out").onclick = () => zoom(1 / 1.4);
byId("fit").onclick = fit;
byId("search").oninput = search;
byId("search").addEventListener("keydown", (event) => {
  if (event.key === "Enter") byId("panel").querySelector(".row:enabled")?.click();
});
byId("least").oninput = (event) => showLargest(reaching(+event.target.value));
byId("slider").max = Math.max(0, thresholds.length - 1);
byId("slider").oninput = (event) => showLargest(reaching(thresholds[event.target.value]));
addEventListener("resize", fit);
addEventListener("keydown", (event) => {
  if (event.key === "Escape") select(null);
  if (event.key === "/" && document.activeElement !== byId("search")) {
    event.preventDefault();
    byId("search").focus();
  }
});

showLargest(data.firstSight);
select(null);
