// Keeps the reader's place in the address and the history, and starts the page.

const views = [...byId("views").children];
const isNumber = (text) => /^\d{1,15}$/.test(text);
// An address may come from anywhere, so each part has a test.
const PLACE = {
  view: (text) => views.slice(1).some((view) => view.dataset.view === text),
  find: Boolean,
  sort: (text) => /^-?[a-z]+$/.test(text),
  row: isNumber,
  search: Boolean,
  least: isNumber,
  tab: (text) => Boolean(data.implications) && ["implications", "rules"].includes(text),
  concept: isNumber,
  finding: isNumber,
  near: (text) => text === "1",
};
const currentView = () => byId(state.view || views[0].dataset.view);

// A search that may name an object stays out of the address. The history still has it.
function addressOf(place) {
  const shown = { ...place, find: shareable(place.find), search: shareable(place.search) };
  return `#${new URLSearchParams(Object.entries(shown).filter(([, text]) => text))}`;
}

function placeInHistory() {
  const given = new URLSearchParams(history.state ?? location.hash.slice(1));
  const valid = (key) => (PLACE[key](given.get(key) ?? "") ? given.get(key) : "");
  return Object.fromEntries(Object.keys(PLACE).map((key) => [key, valid(key)]));
}

// Back returns to the place before each step. Typing and sorting only amend the present place.
function go(changes, isStep = true) {
  const place = { ...state };
  for (const [key, value] of Object.entries(changes)) place[key] = `${value}`;
  if (Object.keys(place).every((key) => place[key] === state[key])) return;
  try {
    history[isStep ? "pushState" : "replaceState"](place, "", addressOf(place));
  } catch { /* a sandboxed frame has no history, and a browser may refuse very many changes */ }
  show(place);
}

function show(place) {
  const [before, focused] = [state, document.activeElement];
  const changed = (...keys) => keys.some((key) => before?.[key] !== place[key]);
  state = place;
  document.body.dataset.shown = currentView().id;
  for (const view of views) {
    const section = byId(view.dataset.view);
    section.hidden = section !== currentView();
    view.setAttribute("aria-pressed", !section.hidden);
  }
  for (const follow of followers) follow(changed, focused);
}

const isGone = (focused) => !focused.checkVisibility();

for (const view of views) view.onclick = () => go({ view: view === views[0] ? "" : view.dataset.view });
addEventListener("popstate", () => show(placeInHistory()));
addEventListener("keydown", (event) => {
  const box = currentView().querySelector("[type=search]");
  if (event.key === "/" && box && document.activeElement !== box) {
    event.preventDefault();
    box.focus();
  }
});

show(placeInHistory());
