// Connects mouse, touch and keyboard to the diagram and the panel, and starts the page.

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
byId("tabs").hidden = data.granular;
for (const tab of byId("tabs").children) tab.onclick = () => showTab(tab.dataset.tab);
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
  const box = document.querySelector("#answer:not([hidden]) input") ?? byId("search");
  if (event.key === "/" && document.activeElement !== box) {
    event.preventDefault();
    box.focus();
  }
});

showLargest(data.firstSight);
select(null);
