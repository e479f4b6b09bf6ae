// What all views share. Names reach the page only as text nodes, never as markup.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const number = (value) => value.toLocaleString("en-US");
const namesOf = (attributes) => attributes.map((attribute) => data.attributes[attribute]);

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children.flat().filter(Boolean));
  return made;
}

const note = (...children) => element("p", "", ...children);

// A choice replaces what is under the pointer, so the second click of a double click would choose something else.
const once = (choose) => (event) => event.detail > 1 || choose(event);
const button = (className, choose, ...children) =>
  Object.assign(element("button", className, ...children), { onclick: once(choose) });

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function shortened(name, length) {
  const characters = [...name];
  if (characters.length <= length) return name;
  return `${characters.slice(0, length / 2 - 1).join("")}…${characters.slice(-length / 2).join("")}`;
}

function withUnit(attribute) {
  return data.attributes[attribute] + (data.units[attribute] ?? "");
}
const descriptionOf = (attribute) => data.descriptions[data.columnOf[attribute]] ?? "";
const descriptionsOf = (attributes) => [...new Set(attributes.map(descriptionOf))].filter(Boolean);

// What the study says of these attributes, and of their columns.
function meanings(attributes) {
  const entries = attributes.filter((attribute) => data.meanings[attribute])
    .map((attribute) => [element("dt", "", data.attributes[attribute]), element("dd", "", data.meanings[attribute])]);
  return entries.length ? [element("dl", "", ...entries), ...descriptionsOf(attributes).map((text) => note(text))] : [];
}

const afterFrame = (work) => requestAnimationFrame(() => setTimeout(work));

// The reader's place, as texts that are empty by default. Only `go` changes it, and the views then follow.
let state = null;
const followers = [];
// For each choice that the address names by its attributes: how a view writes it there, and how it reads it back.
const links = [];
