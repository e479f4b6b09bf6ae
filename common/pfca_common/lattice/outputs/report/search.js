// Reads a search as terms, all of which must match. Spaces and commas part the terms, but not around a comparison.

const normalised = (text) => text.toLowerCase().replace(/\s*([<>=]+)\s*/g, "$1").replace(/[\s,]+/g, " ").trim();
const attributeKeys = data.attributes.map(normalised);
const objectKeys = (data.objects ?? []).map((name) => name.toLowerCase());
const objectNames = new Set(objectKeys);
const LONGEST_PHRASE = 8;
const SUGGESTIONS = 6;

// The positions of the names with the text: as whole words, as the start of a word, and anywhere.
function matchesOf(text, keys) {
  const escaped = text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&");
  const start = /^[\p{L}\p{N}]/u.test(text) ? "(?<![\\p{L}\\p{N}]|\\d\\.)" : "";
  const end = /[\p{L}\p{N}]$/u.test(text) ? "(?![\\p{L}\\p{N}]|\\.\\d)" : "";
  const [whole, starting] = [new RegExp(start + escaped + end, "u"), new RegExp(start + escaped, "u")];
  const found = [[], [], []];
  keys.forEach((key, position) => {
    if (key.includes(text)) found[starting.test(key) ? (whole.test(key) ? 0 : 1) : 2].push(position);
  });
  return found;
}

// Whole words come first, so that "male" does not find "sex=female".
const bestMatches = (text, keys) => matchesOf(text, keys).find((found) => found.length) ?? [];

// Words that stand together in a name, such as "loss of smell", make one term.
function termsOf(query) {
  const words = normalised(query).split(" ").filter(Boolean);
  const startsAWord = (phrase) => matchesOf(phrase, attributeKeys).slice(0, 2).flat().length;
  const terms = [];
  while (words.length) {
    let length = Math.min(words.length, LONGEST_PHRASE);
    while (length > 1 && !startsAWord(words.slice(0, length).join(" "))) length--;
    const text = words.splice(0, length).join(" ");
    terms.push({ text, hits: bestMatches(text, attributeKeys) });
  }
  return terms;
}

// A test for lists of attributes. A condition stands for those that it implies.
function matcher(query) {
  const wanted = termsOf(query).map(({ hits }) => {
    const found = new Set(hits);
    for (const attribute of found) if (attribute in data.nextStricter) found.add(data.nextStricter[attribute]);
    return found;
  });
  return (attributes) => wanted.every((found) => attributes.some((attribute) => found.has(attribute)));
}

// The search itself if it speaks only of attributes, and else nothing.
function shareable(query) {
  const terms = termsOf(query);
  const texts = [query.trim().toLowerCase(), ...normalised(query).split(" "), ...terms.map(({ text }) => text)];
  return terms.every(({ hits }) => hits.length) && !texts.some((text) => objectNames.has(text)) ? query : "";
}

// A term that matches nothing is cut back, so that "age>50" leads to the cuts that there are.
function suggestions(term) {
  const letters = [...term].slice(0, 100);
  for (let length = letters.length; length && length >= Math.min(2, letters.length); length--) {
    const near = matchesOf(letters.slice(0, length).join(""), attributeKeys).flat();
    if (near.length) return near.filter((attribute) => attributeKeys[attribute] !== term).slice(0, SUGGESTIONS);
  }
  return [];
}

// Connects a search box to the key of the place that has its id, and offers attributes for the last term.
function connectSearch(box, cleared) {
  const isStep = () => !state[box.id] || Object.keys(cleared).some((key) => state[key]);
  const search = (text) => go({ ...cleared, [box.id]: text }, isStep());
  box.oninput = () => search(box.value);
  followers.push((changed) => {
    if (!changed(box.id)) return;
    if (box.value !== state[box.id]) box.value = state[box.id];
    const terms = termsOf(box.value).map(({ text }) => text);
    const last = terms.pop() ?? "";
    const isFinished = /\s$/.test(box.value) && bestMatches(last, attributeKeys).length;
    const chip = (attribute) => button("chip attribute", () => {
      search(`${[...terms, data.attributes[attribute]].join(" ")} `);
      box.focus();
    }, data.attributes[attribute]);
    byId(`${box.id}-suggestions`).replaceChildren(...(isFinished ? [] : suggestions(last)).map(chip));
  });
}
