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

// What the study says of these attributes.
function meanings(attributes) {
  const entries = attributes.filter((attribute) => data.meanings[attribute])
    .map((attribute) => [element("dt", "", data.attributes[attribute]), element("dd", "", data.meanings[attribute])]);
  return entries.length ? element("dl", "", ...entries) : null;
}

const afterFrame = (work) => requestAnimationFrame(() => setTimeout(work));

function save(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// The reader's place, as texts that are empty by default. Only `go` changes it, and the views then follow.
let state = null;
const followers = [];
