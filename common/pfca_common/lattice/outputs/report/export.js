// What leaves the page: files, and text for a spreadsheet. Each goes with its caveats, and says which rows it holds.

const PICTURE = { margin: 20, line: 17, leastWidth: 620, font: "Helvetica, Arial, sans-serif", ink: "#1c2430", muted: "#55606e" };

function save(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// With an apostrophe before whatever a spreadsheet would run as a formula, as `spreadsheet_safe` in Python has it.
const guarded = (text) => text.split(";").map((part) => (/^'*\s*[=+\-@＝＋－＠]/.test(part) ? `'${part}` : part)).join(";");
const quoted = (text) => `"${text.replaceAll('"', '""')}"`;

// What the study says of itself, and of the columns of these attributes.
const studyNotes = (attributes) => [data.about, ...descriptionsOf(attributes)].filter(Boolean);

let ruler = null;
function textWidth(text, weight = "normal") {
  ruler ??= document.createElement("canvas").getContext("2d");
  ruler.font = `${weight} 13px ${PICTURE.font}`;
  return ruler.measureText(text).width;
}

// Lines that fit. A word that is too wide breaks anywhere.
function wrapped(text, width, weight) {
  const lines = [""];
  for (const word of text.split(/(?<= )/)) {
    for (const piece of textWidth(word, weight) > width ? word : [word]) {
      if (textWidth((lines.at(-1) + piece).trimEnd(), weight) > width) lines.push("");
      lines.push(lines.pop() + piece);
    }
  }
  return lines.map((line) => line.trimEnd());
}

const textLines = (lines, x, top, style = {}) =>
  shape("g", style, ...lines.map((line, place) => shape("text", { x, y: top + PICTURE.line * place + 13 }, line)));

// Saves a drawing on white paper, between the page's title with `leads`, and `notes`.
function savePicture(name, drawing, drawnWidth, drawnHeight, leads, notes) {
  const { margin, line, leastWidth, font, ink, muted } = PICTURE;
  const inner = Math.max(leastWidth, drawnWidth);
  const [title, above, below] = [[document.title], leads, notes].map((texts, place) =>
    texts.flatMap((text) => wrapped(text, inner, place ? "normal" : "bold")));
  const top = margin + (title.length + above.length + 1) * line;
  const [width, height] = [inner + 2 * margin, top + drawnHeight + (below.length + 1) * line + margin];
  const picture = shape("svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": document.title },
    shape("rect", { width, height, fill: "#ffffff" }),
    shape("g", { "font-family": font, "font-size": 13, fill: ink },
      textLines(title, margin, margin, { "font-weight": "bold" }),
      textLines(above, margin, margin + title.length * line, { class: "scope" }),
      shape("g", { transform: `translate(${margin + (inner - drawnWidth) / 2} ${top})` }, drawing),
      textLines(below, margin, top + drawnHeight + line, { class: "notes", fill: muted })));
  save(name, "image/svg+xml", new XMLSerializer().serializeToString(picture));
}
