// The page's one search. Each view has a box for it, which says what was understood and suggests attributes.

const SUGGESTIONS = 6;
const MEANINGS_NAMED = 3;

let foldedObjects = null;
const objectKeys = () => foldedObjects ??= (data.objects ?? []).map(folded);

// The objects with the text in their name: as all of it, as whole words, as the start of a word, or else anywhere.
function objectsCalled(query) {
  const text = folded(query.trim());
  const start = `(?<![\\p{L}\\p{N}])${text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&")}`;
  const [whole, starting] = [new RegExp(`${start}(?![\\p{L}\\p{N}])`, "u"), new RegExp(start, "u")];
  const [named, ...others] = [[], [], [], []];
  objectKeys().forEach((key, object) => {
    if (key === text) named.push(object);
    else if (key.includes(text)) others[starting.test(key) ? (whole.test(key) ? 0 : 1) : 2].push(object);
  });
  const similar = (named.length ? others[0] : others.find((found) => found.length)) ?? [];
  return { named, objects: [...named, ...similar] };
}

// Whether the search speaks only of attributes. Any other may name an object, and so must not leave the page.
function isShareable(query) {
  const terms = termsOf(query);
  if (!terms.length || !terms.every(({ hits }) => hits.length)) return false;
  const texts = new Set([query.trim(), ...query.split(/[\s,]+/), ...terms.map(({ text }) => text)].map(folded));
  return !objectKeys().some((key) => texts.has(key));
}

// The attributes that a term may mean, as in "age>45 or age>55".
function meaningOf({ hits }) {
  const shown = hits.length > MEANINGS_NAMED + 1 ? MEANINGS_NAMED : hits.length;
  const rest = shown < hits.length ? [`${number(hits.length - shown)} more`] : [];
  return [...hits.slice(0, shown).map(withUnit), ...rest].join(" or ");
}

const searchText = () => termsOf(state.search).map(meaningOf).join(", and ");

// A term that matches nothing is cut back, so that "age>50" leads to the cuts that there are.
function suggestions(term) {
  const compact = (text) => folded(text).replace(/\s/g, "");
  const [letters, keys] = [[...compact(term.text)].slice(0, 100), data.attributes.map(compact)];
  let near = [];
  for (let length = letters.length; !near.length && length >= (term.hits.length ? letters.length : 2); length--) {
    const text = letters.slice(0, length).join("");
    near = [...keys.keys()].filter((attribute) => keys[attribute].includes(text));
    near.sort((one, other) => keys[other].startsWith(text) - keys[one].startsWith(text));
  }
  return [...new Set([...term.hits, ...near])].slice(+term.isExact).slice(0, SUGGESTIONS);
}

// What was understood and what was not, and attributes for the term that is in doubt or still being typed.
function searchAids(box, search) {
  const [query, terms] = [state.search, termsOf(state.search)];
  const known = terms.filter(({ hits }) => hits.length).map((term) => element("span", "name", meaningOf(term)));
  const unknown = terms.filter(({ hits }) => !hits.length);
  const open = unknown[0] ?? (terms.at(-1)?.end === query.length && terms.at(-1));
  const chips = (open ? suggestions(open) : []).map((attribute) => button("chip attribute", () => {
    search(`${query.slice(0, open.start)}${data.attributes[attribute]}${query.slice(open.end) || ", "}`);
    box.focus();
  }, withUnit(attribute)));
  const isObject = unknown.length && box.id === "search" && objectsCalled(query).objects.length;
  return [
    known.length && element("span", "understood", "Looking for ", known.flatMap((each, place) => [place && " and ", each])),
    unknown.length && !isObject && element("span", "unknown", `Not found: ${unknown.map(({ text }) => `“${text}”`).join(", ")}`),
    chips.length && element("span", "offers", "Suggested: ", chips),
  ].filter(Boolean);
}

function connectSearch(box) {
  const cleared = { row: "", concept: "", finding: "", near: "" };
  const isStep = () => !state.search || Object.keys(cleared).some((key) => state[key]);
  const search = (text) => go({ ...cleared, search: text }, isStep());
  box.oninput = () => search(box.value);
  followers.push((changed) => {
    if (!changed("search", "view")) return;
    if (box.value !== state.search) box.value = state.search;
    if (!box.closest("section").hidden) byId(`${box.id}-suggestions`).replaceChildren(...searchAids(box, search));
  });
}
