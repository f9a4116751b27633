// Inputs that know their place in a request, read what is typed, and show their own faults.
import { element } from "./dom.js";
import { label, readNumber } from "./words.js";

export class FieldError extends Error {
  constructor(errors) {
    super(errors[0].detail);
    this.errors = errors;
  }
}

let count = 0;

// `kind` is number, pillar, flag or text, and `words`, such as par, may stand in its place.
// `choices` makes a menu of it, and `hints` suggests without binding.
export function field({ pointer, name, kind = "text", value = "", choices, words = [], hints, isList, isRequired, help, placeholder }) {
  if (words.length > 1) hints ??= words;
  const id = `field-${count++}`;
  const options = (values, text) => values.map((choice) => element("option", { value: choice }, text(choice)));
  const input = choices
    ? element("select", { id }, ...options(isRequired ? choices : ["", ...choices], (choice) => (choice ? label(choice) : "Standard")))
    : element("input", { id, spellcheck: "false", ...(hints && { list: `${id}-hints` }) });
  if (value !== "" || !choices) input.value = value;
  Object.assign(input.dataset, { pointer, kind, list: isList ?? "", words });
  input.title = help ?? "";
  if (placeholder) input.placeholder = placeholder;
  input.required = Boolean(isRequired);
  const suggestions = hints ? [element("datalist", { id: `${id}-hints` }, ...options(hints, () => ""))] : [];
  return element("div", { class: "field" }, element("label", { for: id }, name), input, ...suggestions);
}

export const folded = (title, ...children) => element("details", {}, element("summary", {}, title), ...children);

function readItem({ kind, words }, text) {
  if (words.split(",").includes(text.toLowerCase())) return text.toLowerCase();
  if (kind === "number") return readNumber(text);
  if (kind === "flag") return text === "true";
  return kind === "pillar" ? text.toUpperCase().replaceAll(" ", "") : text;
}

// Such as "10m; 2028-06-30: 8m", where each later value holds from its date.
function readSteps(texts) {
  const term = { initial: [], steps: {} };
  for (const text of texts) {
    const [, day, number] = /^(?:(\d{4}-\d\d-\d\d)\s*:)?(.*)$/.exec(text);
    if (day ? !term.initial.length || day in term.steps : Object.keys(term.steps).length) throw new Error("Write the first value, then each date once with its own, as in 10m; 2028-06-30: 8m.");
    if (day) term.steps[day] = readNumber(number);
    else term.initial.push(readNumber(number));
  }
  return term;
}

function readValue(dataset, texts) {
  if (dataset.list === "steps" && texts.some((text) => text.includes(":"))) return readSteps(texts);
  const values = texts.map((text) => readItem(dataset, text));
  return dataset.list === "always" || values.length > 1 ? values : values[0];
}

// Writes the inputs under `root` into `request`, each at its pointer. Blank ones are left out.
export function readFields(root, request) {
  const errors = [];
  for (const input of root.querySelectorAll("[data-pointer]")) {
    const { pointer, kind, list } = input.dataset;
    // A number or a company's name may have a comma in it.
    const texts = (list ? input.value.split(kind === "number" || (kind === "text" && input.value.includes(";")) ? ";" : /[;,]/) : [input.value]).map((part) => part.trim()).filter(Boolean);
    if (!texts.length) continue;
    try {
      const value = readValue(input.dataset, texts);
      const steps = pointer.split("/").slice(1);
      const parent = steps.slice(0, -1).reduce((node, step, at) => (node[step] ??= /^\d+$/.test(steps[at + 1]) ? [] : {}), request);
      parent[steps.at(-1)] = value;
    } catch (error) {
      errors.push({ pointer, detail: error.message });
    }
  }
  if (errors.length) throw new FieldError(errors);
  return request;
}

// Shows each fault under its input, and returns those that have none.
export function showFaults(root, errors) {
  for (const old of root.querySelectorAll(".fault")) old.remove();
  const inputs = [...root.querySelectorAll("[data-pointer]")];
  for (const input of inputs) input.removeAttribute("aria-invalid");
  return errors.filter(({ pointer, detail }) => {
    const within = (inner, outer) => `${inner}/`.startsWith(`${outer}/`);
    const isPart = pointer.split("/").length > 3;
    const input = inputs.find(({ dataset }) => within(pointer, dataset.pointer)) ?? inputs.find(({ dataset }) => isPart && within(dataset.pointer, pointer));
    if (!input) return true;
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-describedby", `${input.id}-fault`);
    input.after(element("span", { class: "fault", id: `${input.id}-fault`, role: "alert" }, detail));
    for (let node = input.closest("details"); node; node = node.parentElement.closest("details")) node.open = true;
    return false;
  });
}
