// Elements are built from text, never from markup, so nothing that a user stored can run.

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export function fillTable(table, headings, rows, keyRow) {
  const row = ([label, ...cells]) =>
    element("tr", label === keyRow ? { class: "key" } : {}, element("th", { scope: "row" }, label), ...cells.map((cell) => element("td", {}, cell)));
  const head = element("tr", {}, ...headings.map((heading) => element("th", { scope: "col" }, heading)));
  table.replaceChildren(element("thead", {}, head), element("tbody", {}, ...rows.map(row)));
  return table;
}

export function say(id, text) {
  byId(id).textContent = text;
  byId(id).hidden = !text;
}
