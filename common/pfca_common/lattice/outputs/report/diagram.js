// The diagram: which drawing is on screen, where the camera is, and what is lit.

const canvas = byId("canvas");
const drawings = [...canvas.querySelectorAll("[data-count]")];
const drawable = +drawings.at(-1).dataset.count;
const thresholds = [...new Set(concepts.slice(0, drawable).map((concept) => concept.support))].reverse();
const camera = { x: 0, y: 0, scale: 1 };
// `drawing` is the one that the filter calls for. The close-up can stand in for it.
const state = { drawing: null, visible: 0, selected: null, matches: null, closeUp: false, tab: "concepts" };
let onScreen = null;

function moveCamera(x, y, scale = camera.scale) {
  Object.assign(camera, { x, y, scale });
  byId("camera").setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
}

function fit() {
  const { width, height } = onScreen.dataset;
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
  state.drawing = drawings.find((candidate) => candidate.dataset.count >= state.visible);
  state.closeUp = false;
  const least = concepts[state.visible - 1]?.support;
  byId("slider").value = least === undefined ? thresholds.length : thresholds.indexOf(least);
  if (document.activeElement !== byId("least")) byId("least").value = least ?? "";
  refresh();
}

function refresh() {
  const closeUp = state.closeUp && !state.matches;
  const wanted = closeUp ? drawCloseUp(state.selected) : state.drawing;
  if (closeUp || wanted !== onScreen) {
    onScreen?.classList.remove("current");
    onScreen = wanted;
    onScreen.classList.add("current");
    fit();
  }
  const part = `the ${number(state.visible)} largest of ${number(data.conceptCount)} concepts`;
  byId("status").textContent =
    closeUp ? "Showing one concept and its neighbours. Click the background to go back."
    : data.roundTo && !data.conceptCount ? data.roundingNotes.join(" ")
    : !state.visible ? "No concept has that much support."
    : state.visible === data.conceptCount ? `Showing every concept${data.roundTo ? " that rounding leaves" : ""}.`
    : state.visible < drawable ? `Showing ${part}. Lower the support filter for more.`
    : `Too large to draw in full: showing ${part}. Search and neighbours lead to the others.`;
  paint();
}

function paint() {
  const { selected, matches, visible } = state;
  const lit = selected && !matches;
  const [above, below] = ["uppers", "lowers"].map((direction) => (lit ? reachable(selected, direction) : new Set()));
  const rest = (lit || matches) && "faded";
  const role = (upper, lower) => (above.has(lower) ? "above" : below.has(upper) ? "below" : rest);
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

// Lights a concept up: in the drawing if that has it, and else, or on request, between its neighbours.
function markConcept(concept, closeUp = false) {
  state.selected = concept ?? null;
  state.closeUp = Boolean(concept) && (closeUp || concept.id >= state.visible);
  state.matches = null;
  refresh();
  if (concept && !state.closeUp) bringIntoView(concept);
}

function select(concept) {
  const searched = Boolean(byId("search").value);
  byId("search").value = "";
  markConcept(concept, onScreen === byId("close-up"));
  if (concept) showTab("concepts");
  else if (searched || state.tab === "concepts") showTab(state.tab);
  else markFinding(null);
}
