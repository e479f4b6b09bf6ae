// Connects mouse, touch, keyboard and printer to the diagram and the panel.

const STEPS = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
const ZOOM_KEYS = { "+": "zoom-in", "=": "zoom-in", "-": "zoom-out", 0: "fit" };
const pointers = new Map();
let travelled = 0;

function inCanvas(event) {
  const { left, top } = canvas.getBoundingClientRect();
  return { x: event.clientX - left, y: event.clientY - top };
}

const conceptAt = (event) => concepts[event.target.closest(".node")?.dataset.concept];

canvas.addEventListener("pointerdown", (event) => {
  if (event.button) return;
  if (!pointers.size) travelled = 0;
  pointers.set(event.pointerId, inCanvas(event));
});
addEventListener("pointermove", (event) => {
  const before = pointers.get(event.pointerId);
  if (!before) return;
  const now = inCanvas(event);
  pointers.set(event.pointerId, now);
  travelled += Math.hypot(now.x - before.x, now.y - before.y);
  const other = [...pointers.values()].find((pointer) => pointer !== now);
  const apart = (pointer) => Math.hypot(pointer.x - other.x, pointer.y - other.y) || 1;
  if (other) zoom(apart(now) / apart(before), other.x, other.y);
  else if (travelled) pan(now.x - before.x, now.y - before.y);
});
for (const type of ["pointerup", "pointercancel"]) addEventListener(type, (event) => pointers.delete(event.pointerId));
canvas.addEventListener("click", once((event) => travelled < 6 && select(conceptAt(event))));
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  const { x, y } = inCanvas(event);
  zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), x, y);
}, { passive: false });
canvas.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key in STEPS) pan(...STEPS[event.key]);
  else if (event.key in ZOOM_KEYS) byId(ZOOM_KEYS[event.key]).click();
  else if (["Enter", " "].includes(event.key) && conceptAt(event)) select(conceptAt(event));
  else return;
  event.preventDefault();
});
// On the parent, since a browser may make an SVG element with such a listener a stop for the Tab key.
byId("diagram").addEventListener("focusin", (event) => {
  if (event.target.matches(".node") && !pointers.size) bringIntoView(event.target);
});
new ResizeObserver(followSize).observe(byId("diagram"));

byId("zoom-in").onclick = () => zoomOnChoice(1.4);
byId("zoom-out").onclick = () => zoomOnChoice(1 / 1.4);
byId("fit").onclick = () => fit(true);
byId("save-diagram").onclick = saveDiagram;
byId("skip").onclick = () => byId("search").focus();
byId("tabs").hidden = data.granular;
for (const tab of byId("tabs").children) {
  const isList = tab.dataset.tab !== "concepts";
  tab.onclick = () => go({ finding: "", ...(isList ? { tab: tab.dataset.tab } : { tab: "", concept: selected()?.id ?? "" }) });
}

connectSearch(byId("search"));
byId("search").addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !state.search.trim()) return;
  if (state.tab) byId("panel").querySelector(".finding")?.click();
  else if (found.best) select(found.best);
});
byId("least").oninput = ({ target }) => isNumber(target.value) && go({ least: target.value }, false);
byId("slider").max = Math.max(0, thresholds.length - 1);
byId("slider").oninput = ({ target }) => go({ least: thresholds[target.value] ?? "" }, false);
addEventListener("keydown", (event) => {
  if (event.key !== "Escape" || byId("lattice").hidden) return;
  if (selected()) select(null);
  else go({ search: "" });
});

// The notes would take a phone's screen. A printed page has them, and the whole drawing whatever the camera shows.
let hadNotesOpen = byId("about").open = !isPhone();
addEventListener("beforeprint", () => {
  [hadNotesOpen, byId("about").open] = [byId("about").open, true];
  canvas.setAttribute("viewBox", `0 0 ${onScreen.dataset.width} ${onScreen.dataset.height}`);
  byId("camera").removeAttribute("transform");
});
addEventListener("afterprint", () => {
  byId("about").open = hadNotesOpen;
  canvas.removeAttribute("viewBox");
  moveCamera({});
});

followers.push((changed, focused) => {
  if (changed("search")) found = lookUp(state.search);
  if (changed("concept", "finding", "near", "least", "search")) showDiagram(changed("concept", "finding"));
  showPanel(changed);
  if (byId("lattice").hidden) return;
  if (changed("view")) followSize();
  if (isGone(focused)) (focused.matches(".node") ? nodeOf(selected()) ?? canvas : byId("panel")).focus();
});
