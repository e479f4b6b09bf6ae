// The diagram: which drawing is on screen, where the camera is, and what is lit.

const canvas = byId("canvas");
const drawings = [...canvas.querySelectorAll("[data-count]")];
const closeUp = byId("close-up");
const drawable = +drawings.at(-1).dataset.count;
const thresholds = [...new Set(concepts.slice(0, drawable).map((concept) => concept.support))].reverse();
// Until the reader moves the camera, it is fitted, and then follows the size of the canvas.
const camera = { x: 0, y: 0, scale: 1, isFitted: true, across: 0, down: 0 };
const READABLE_SCALE = 1;
const NODES_IN_A_FRAME = 160;
const PAINT = ["fill", "stroke", "stroke-width", "stroke-opacity", "opacity"];
let onScreen = null;

// For each drawing, its nodes and edges with their concepts.
const shapes = new Map(drawings.map((drawing) => [drawing, {
  nodeGroup: drawing.querySelector(".nodes"),
  edgeGroup: drawing.querySelector(".edges"),
  nodes: [...drawing.querySelectorAll(".node")].map((node) => [makeFocusable(node), concepts[node.dataset.concept]]),
  edges: [...drawing.querySelectorAll("[data-edge]")]
    .map((edge) => [edge, ...edge.dataset.edge.split(" ").map((id) => concepts[id])]),
}]));
byId("camera").replaceChildren(); // a browser would lay out even the drawings that are not displayed

function makeFocusable(node) {
  node.setAttribute("role", "button");
  node.setAttribute("tabindex", 0);
  return node;
}

function moveCamera(changes) {
  const { x, y, scale } = Object.assign(camera, changes);
  if (!canvas.hasAttribute("viewBox")) byId("camera").setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
}

const isPhone = () => innerWidth <= 760 || innerHeight <= 500;

// A phone gets a part that can be read, around the chosen concept or below the top, until the reader asks for the whole.
function fit(isWhole = camera.isWhole) {
  const { width, height } = onScreen.dataset;
  const [across, down] = [camera.across, camera.down - 44];
  const scale = Math.max(0.01, Math.min(1.5, (across - 16) / width, (down - 16) / height));
  moveCamera({ x: (across - width * scale) / 2, y: (down - height * scale) / 2, scale, isFitted: true, isWhole });
  const node = nodeOf(selected() ?? concepts[0]);
  if (isWhole || !isPhone() || scale >= READABLE_SCALE || !node) return;
  const { e, f } = node.transform.baseVal[0].matrix;
  const [x, y] = [across / 2 - e * READABLE_SCALE, Math.min(0, down / 2 - f * READABLE_SCALE)];
  moveCamera({ x, y, scale: READABLE_SCALE });
}

function followSize() {
  if (byId("lattice").hidden || canvas.hasAttribute("viewBox")) return; // it has a viewBox while it is printed
  const { clientWidth: across, clientHeight: down } = byId("diagram");
  moveCamera({ x: camera.x + (across - camera.across) / 2, y: camera.y + (down - camera.down) / 2, across, down });
  if (camera.isFitted) fit();
}

const pan = (right, down) => moveCamera({ x: camera.x + right, y: camera.y + down, isFitted: false });

function zoom(factor, x = camera.across / 2, y = camera.down / 2) {
  const scale = Math.min(5, Math.max(0.01, camera.scale * factor));
  const ratio = scale / camera.scale;
  moveCamera({ x: x - (x - camera.x) * ratio, y: y - (y - camera.y) * ratio, scale, isFitted: false });
}

const nodeOf = (concept) => shapes.get(onScreen)?.nodes[concept?.id]?.[0] ?? onScreen.querySelector(".selected");

function placeOf(node) {
  const { e, f } = node.transform.baseVal[0].matrix;
  return [camera.x + e * camera.scale, camera.y + f * camera.scale];
}

function centreOn(node) {
  const [x, y] = placeOf(node);
  pan(camera.across / 2 - x, camera.down / 2 - y);
}

function bringIntoView(node) {
  const [x, y] = placeOf(node);
  if (camera.across && !(x > 0 && x < camera.across && y > 0 && y < camera.down)) centreOn(node);
}

// The buttons and keys zoom on the chosen concept. The wheel and two fingers have a place of their own.
function zoomOnChoice(factor) {
  if (selected()) centreOn(nodeOf(selected()));
  zoom(factor);
}

const drawnCount = () => Math.min(passingCount(), drawable);
const isCloseUp = () => Boolean(selected()) && (Boolean(state.near) || selected().id >= drawnCount());

// Shows the chosen concept in the drawing that the filter calls for, or else between its neighbours.
function showDiagram(isNewChoice) {
  const drawn = drawnCount();
  const wanted = isCloseUp() ? drawCloseUp(selected()) : drawings.find((drawing) => drawing.dataset.count >= drawn);
  if (wanted !== onScreen || (isCloseUp() && isNewChoice)) {
    (onScreen = wanted).classList.add("current");
    if (shapes.get(onScreen)?.nodes.length > NODES_IN_A_FRAME) drawInSteps(onScreen);
    byId("camera").replaceChildren(onScreen);
    fit();
  }
  if (!isCloseUp()) paint(drawn);
  if (selected() && isNewChoice) bringIntoView(nodeOf(selected()));
  byId("status").textContent = statusText(drawn).join(" ");
  const least = concepts[drawn - 1]?.support;
  byId("slider").value = least === undefined ? thresholds.length : thresholds.indexOf(least);
  if (!state.least || byId("least").value !== state.least) byId("least").value = state.least || (least ?? "");
}

// A large drawing appears over a few frames: its nodes from the largest down, and then its edges.
function drawInSteps(drawing) {
  const { nodes, nodeGroup, edgeGroup } = shapes.get(drawing);
  const step = () => {
    const first = nodeGroup.childElementCount;
    if (first === nodes.length) return drawing.prepend(edgeGroup);
    nodeGroup.append(...nodes.slice(first, first + NODES_IN_A_FRAME).map(([node]) => node));
    afterFrame(step);
  };
  edgeGroup.remove();
  nodeGroup.replaceChildren();
  step();
}

// What is drawn, and perhaps how to see more.
function whichConcepts(drawn) {
  if (isCloseUp()) return ["Showing one concept and its neighbours.", "Click the background to go back."];
  if (data.roundTo && !data.conceptCount) return [data.roundingNotes.join(" ")];
  if (!drawn) return ["No concept has that much support."];
  const which = (data.bound && " of the bounded search") || (data.granular && " of the granular result") ||
    (data.roundTo && " that rounding leaves") || "";
  if (drawn === data.conceptCount) return [`Showing every concept${which}.`];
  const part = `the ${number(drawn)} largest of ${number(data.conceptCount)} concepts`;
  return drawn < drawable
    ? [`Showing ${part}.`, "Lower the support filter for more."]
    : [`Too large to draw in full: showing ${part}.`, "Search and neighbours lead to the others."];
}

function statusText(drawn) {
  if (selected() || !found.best || lights(drawn)) return whichConcepts(drawn);
  const why = drawn < passingCount() ? "too small to draw; open it from the list" : "below the support filter";
  return [`Nothing is lit, since every match is ${why}.`];
}

// The drawn concepts that match the search, if there are any.
function lights(drawn) {
  const lit = found.matches.filter((concept) => concept.id < drawn);
  return lit.length ? new Set(lit) : null;
}

function paint(drawn) {
  const chosen = selected();
  const matches = chosen ? null : lights(drawn);
  const [above, below] = ["uppers", "lowers"].map((direction) => reachable(chosen, direction, drawn));
  const rest = chosen || matches ? "faded" : "";
  const role = (upper, lower) => (above.has(lower) ? "above" : below.has(upper) ? "below" : rest);
  const mark = (shape, name) => {
    if ((shape.mark ?? "") === name) return;
    if (shape.mark) shape.classList.remove(shape.mark);
    if ((shape.mark = name)) shape.classList.add(name);
  };
  const { nodes, edges } = shapes.get(onScreen);
  for (const [node, concept] of nodes) {
    const special = matches?.has(concept) ? "match" : concept === chosen && "selected";
    mark(node, concept.id >= drawn ? "filtered" : special || role(concept, concept));
  }
  for (const [edge, upper, lower] of edges) mark(edge, lower.id >= drawn ? "filtered" : role(upper, lower));
}

// A reader who walks from neighbour to neighbour stays in the close-up. Choosing nothing keeps the list that is open.
function select(concept) {
  go(concept ? { ...NO_CHOICE, concept: concept.id, near: isCloseUp() ? 1 : "" } : { ...NO_CHOICE, tab: state.tab });
}

// The whole drawing as it is lit, whatever the camera shows. A file has no style sheet, so it gets the light colours.
function saveDiagram() {
  const [copy, originals, drawn] = [onScreen.cloneNode(true), onScreen.querySelectorAll("*"), drawnCount()];
  document.documentElement.classList.add("light");
  copy.querySelectorAll("*").forEach((each, place) => {
    if (each.matches(".filtered")) return each.remove();
    const style = getComputedStyle(originals[place]);
    for (const name of PAINT) each.setAttribute(name, style.getPropertyValue(name));
    for (const name of ["role", "tabindex"]) each.removeAttribute(name);
  });
  document.documentElement.classList.remove("light");
  const isLit = !selected() && lights(drawn);
  const lit = (selected() && `The chosen concept has ${intentText(selected())}.`) ||
    (isLit && `The lit concepts match ${isShareable(state.search) ? searchText() : "a search"}.`);
  const legend = `Attributes pass down the lines${data.objects.length ? ", and objects up" : ""}. Numbers are supports.`;
  const attributes = (isCloseUp() ? [selected()] : concepts.slice(0, drawn)).flatMap((concept) => concept.intent);
  const notes = [legend, ...data.latticeCaveats, ...data.roundingNotes, ...studyNotes(attributes)];
  const { width, height } = onScreen.dataset;
  savePicture("lattice.svg", copy, +width, +height, [whichConcepts(drawn)[0], lit].filter(Boolean), notes);
}
