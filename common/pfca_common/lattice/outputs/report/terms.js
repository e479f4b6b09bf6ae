// Resolves a search into terms, each with the attributes that it may mean. All terms must match.
//
// Labels and searches are read as tokens: words, numbers, comparisons and other signs. A term is the longest run of the
// search's tokens that stand together in one label, so "type 4" is type=4, and never some type beside legs=4.

const TOKEN = /\p{L}[\p{L}\p{M}\p{N}]*|(?:(?<![\p{L}\p{N}])[-−])?\p{N}+(?:\.\p{N}+)?|[<>=≤≥]+|\S/gu;
const PLAIN = { "≤": "<=", "≥": ">=", "−": "-", "’": "'", ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ı: "i", ς: "σ" };
const SEPARATORS = new Set([",", ";", "+", "&", "∧", "⇒", "→", "and", "among"]);
// How well a run of tokens fits a label, from the best down.
const [AS_WRITTEN, WHOLE_LABEL, WHOLE_WORDS, WORD_START, IN_DESCRIPTION] = [0, 1, 2, 3, 4];
const SHORTENED_TO = [36, 18]; // the lengths of labels in the diagram, and in its close-up

// Without case and accents.
const folded = (text) => (/^[ -~]*$/.test(text) ? text.toLowerCase() : text.normalize("NFKD").toLowerCase()
  .replace(/[\u0300-\u036f]/g, "").replace(/[^ -~]/gu, (sign) => PLAIN[sign] ?? sign));

const tokensOf = (text) => [...text.matchAll(TOKEN)].map(({ 0: written, index: start }) => (
  { key: folded(written), start, end: start + written.length }
));
const isComparison = (token) => /^[<>=]+$/.test(token?.key ?? "");
const isSign = (token) => !/[\p{L}\p{N}]/u.test(token.key);
const isNumeral = (token) => /^-?\p{N}/u.test(token?.key ?? "");
const isSeparator = (token) => SEPARATORS.has(token?.key);

// Every way in which the page writes an attribute. They are read at the first search, so that the page opens quickly.
let labels = null;
function allLabels() {
  return labels ??= data.attributes.flatMap((name, attribute) => {
    const texts = new Set([name, withUnit(attribute), ...SHORTENED_TO.map((length) => shortened(name, length))]);
    return [...texts, descriptionOf(attribute)].map((text, place) => {
      const tokens = tokensOf(text);
      const comparison = tokens.findLastIndex(isComparison);
      return { attribute, text: text.trim(), tokens, comparison, isDescription: place === texts.size };
    });
  });
}

// Each run of `wanted` from `first` on that stands in the label. The search may leave out the label's signs.
function* runsIn(label, wanted, first) {
  const { tokens } = label;
  for (let from = 0; from < tokens.length; from++) {
    for (let [next, at] = [first, from]; next < wanted.length && at < tokens.length; at++) {
      const { key } = wanted[next];
      if (tokens[at].key === key) yield { stop: ++next, from, to: at + 1 };
      else if (at > from && isSign(tokens[at])) continue;
      else {
        // A number is never the start of another: age>4 is not age>49.
        if (/\p{L}$/u.test(key) && tokens[at].key.startsWith(key)) yield { stop: next + 1, from, to: at + 1, isStart: true };
        break;
      }
    }
  }
}

// A term may end at a separator, or at a space that is not beside a comparison.
const endsPhrase = (tokens, stop) => stop === tokens.length || isSeparator(tokens[stop]);
const mayEnd = (tokens, stop) => endsPhrase(tokens, stop) ||
  (tokens[stop - 1].end < tokens[stop].start && !isComparison(tokens[stop - 1]) && !isComparison(tokens[stop]));

function fitOf(label, { from, to, isStart }, written) {
  if (label.isDescription) return isStart ? null : IN_DESCRIPTION;
  if (isStart) return WORD_START;
  if (from || to < label.tokens.length) return WHOLE_WORDS;
  return written === label.text ? AS_WRITTEN : WHOLE_LABEL;
}

// The labels that fit the longest run from `first` on, and of those the ones that fit best.
function bestRuns(query, tokens, first) {
  let best = { stop: first, fit: Infinity, runs: [] };
  for (const label of allLabels()) {
    for (const run of runsIn(label, tokens, first)) {
      const { stop, to } = run;
      const fit = fitOf(label, run, query.slice(tokens[first].start, tokens[stop - 1].end));
      // The "high" of "high sugar" does not go with whatever follows it in the search.
      const isWholeName = to === label.tokens.length || isComparison(label.tokens[to]);
      if (fit === null || !mayEnd(tokens, stop) || !(isWholeName || endsPhrase(tokens, stop))) continue;
      if (isSeparator(tokens[first]) && fit > WHOLE_LABEL) continue;
      if (stop > best.stop || (stop === best.stop && fit < best.fit)) best = { stop, fit, runs: [] };
      if (stop === best.stop && fit === best.fit) best.runs.push({ label, ...run });
    }
  }
  return best;
}

// Whether a bare value follows a bare column that has such values, as in "type 9". It is then meant for that column.
function isForeignValue(before, runs, token) {
  const takesIt = ({ label, to }) => to === label.comparison && isNumeral(label.tokens[to + 1]) === isNumeral(token);
  const isValue = ({ label, from }) => label.comparison >= 0 && from > label.comparison;
  return before.some(takesIt) && (isNumeral(token) ? runs.every((run) => run.from) : runs.length && runs.every(isValue));
}

function resolved(query) {
  const [tokens, terms] = [tokensOf(query), []];
  for (let [first, before] = [0, []]; first < tokens.length;) {
    let { stop, fit, runs } = bestRuns(query, tokens, first);
    let { start } = tokens[first];
    if (!runs.length && isSeparator(tokens[first])) {
      [first, before] = [first + 1, []];
      continue;
    }
    if (!runs.length) for (stop = first + 1; !mayEnd(tokens, stop);) stop++;
    if (isForeignValue(before, runs, tokens[first])) [start, runs] = [terms.pop().start, []];
    const { end } = tokens[stop - 1];
    const hits = [...new Set(runs.map(({ label }) => label.attribute))];
    terms.push({ text: query.slice(start, end), start, end, hits, isExact: hits.length === 1 && fit <= WHOLE_LABEL });
    [first, before] = [stop, runs];
  }
  return terms;
}

let lastSearch = { query: "", terms: [] };
function termsOf(query) {
  if (query !== lastSearch.query) lastSearch = { query, terms: resolved(query) };
  return lastSearch.terms;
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
