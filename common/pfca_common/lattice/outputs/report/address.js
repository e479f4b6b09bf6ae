// Keeps the reader's place in the address and the history, and starts the page.

const views = [...byId("views").children];
const isNumber = (text) => /^\d{1,15}$/.test(text);
// An address may come from anywhere, so each part has a test.
const SETTINGS = {
  view: (text) => views.slice(1).some((view) => view.dataset.view === text),
  sort: (text) => /^-?[a-z]+$/.test(text),
  search: Boolean,
  least: isNumber,
  tab: (text) => Boolean(data.implications) && ["implications", "rules"].includes(text),
  near: (text) => text === "1",
};
// The state has these as positions. An address names their attributes, which stay the same when a study is run again.
const CHOICES = ["row", "concept", "finding"];
const currentView = () => byId(state.view || views[0].dataset.view);
const asTexts = (values) => Object.fromEntries(Object.entries(values).map(([key, value]) => [key, `${value}`]));

function writeNames(address, key, attributes) {
  for (const name of attributes.length ? namesOf(attributes) : [""]) address.append(key, name);
}

const readNames = (address, key) => address.getAll(key).filter(Boolean).map((name) => data.attributes.indexOf(name));
const namesIn = (address, key) => address.getAll(key).join(", ") || "no attributes";
const areSame = (some, others) => some.length === others.length && some.every((each) => others.includes(each));

function addressOf(place) {
  const address = new URLSearchParams(Object.keys(SETTINGS).filter((key) => place[key]).map((key) => [key, place[key]]));
  for (const link of links) link.write(place, address);
  return address;
}

function placeInHistory() {
  const address = new URLSearchParams(typeof history.state === "string" ? history.state : location.hash.slice(1));
  const place = Object.fromEntries(["gone", ...CHOICES].map((key) => [key, ""]));
  for (const [key, isValid] of Object.entries(SETTINGS)) place[key] = isValid(address.get(key) ?? "") ? address.get(key) : "";
  const chosen = links.map((link) => link.read(address));
  const lacking = chosen.map(({ gone }) => gone).filter(Boolean).join(" and ");
  const notices = [
    lacking && `This link names ${lacking}, which this page does not have. The link may be from another run.`,
    CHOICES.some((key) => address.has(key)) &&
      "This link is for an older page, and names its choice by a position, which may mean something else here.",
  ];
  return asTexts(Object.assign(place, ...chosen, { gone: notices.filter(Boolean).join(" ") }));
}

// Back returns to the place before each step. Typing and sorting only amend the present place.
function go(changes, isStep = true) {
  const place = { ...state, ...asTexts(changes) };
  if (Object.keys(place).every((key) => place[key] === state[key])) return;
  // A search that may name an object stays out of the address. The history still has it.
  const shown = addressOf({ ...place, search: isShareable(place.search) ? place.search : "" });
  try {
    history[isStep ? "pushState" : "replaceState"](`${addressOf(place)}`, "", `#${shown}`);
  } catch { /* a sandboxed frame has no history, and a browser may refuse very many changes */ }
  show({ ...place, gone: "" });
}

function show(place) {
  const [before, focused] = [state, document.activeElement];
  const changed = (...keys) => keys.some((key) => before?.[key] !== place[key]);
  state = place;
  byId("gone").textContent = place.gone;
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
