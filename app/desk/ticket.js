// The ticket. Its fields come from the OpenAPI document, so it has every type of trade that can be typed.
import { hintsFor, startingValues } from "./defaults.js";
import { byId, element } from "./dom.js";
import { field, readFields } from "./fields.js";
import { legCards, resetLegs } from "./legs.js";
import { leaves, readSchemas } from "./schema.js";
import { label } from "./words.js";

// Entries of the menu that are another type, with some of its terms in view.
const VARIANTS = { ndf: "fx_forward" };
const ALWAYS_SHOWN = /^(start|underlying\/start|(receive|pay)\/(index|spread|fixed_rate|day_count|frequency))$/;
// What these mean differs too much from one type to the next to be carried over.
const NOT_CARRIED = /^(strike|underlying\/type|(buy|sell|receive|pay)\/(currency|amount|notional))$/;
let models;

const typeOf = (kind) => VARIANTS[kind] ?? kind;

export function listTypes(openapi) {
  models = readSchemas(openapi);
  const rank = (kind) => ["multi_leg", "swap"].indexOf(kind);
  const kinds = [...Object.keys(models), ...Object.keys(VARIANTS)].filter((kind) => kind !== "replicated").sort((a, b) => rank(b) - rank(a) || label(a).localeCompare(label(b)));
  byId("trade-type").replaceChildren(...kinds.map((kind) => element("option", { value: kind }, label(kind))), element("option", { value: "" }, "No new trade"));
}

// What was typed stays, where the new type has that field too.
export function showTicket(market, nettingSet) {
  const [ticket, kind, context] = [byId("ticket"), byId("trade-type").value, { market, nettingSet }];
  const typed = Object.fromEntries([...ticket.querySelectorAll("[data-pointer]")].map((input) => [input.dataset.pointer, input.value]));
  const [isSameType, model, startOf] = [ticket.dataset.type === kind, models[typeOf(kind)], startingValues(kind, context)];
  const pointerOf = (path) => `/add/0/${path.join("/")}`;
  const [main, more, legs] = [[], [], []];
  if (!isSameType) resetLegs(context, kind === "swaption" ? "1Y" : "");
  for (const { path, ...leaf } of kind ? leaves(model, (path) => isSameType && typed[pointerOf(path)]) : []) {
    if (leaf.legTypes) {
      legs.push(legCards({ path, ...leaf }, context, () => ticket.dispatchEvent(new Event("input", { bubbles: true }))));
      continue;
    }
    const [name, place, pointer, { preset, usual }] = [path.at(-1), path.join("/"), pointerOf(path), startOf(path)];
    const carried = leaf.isRequired && preset === undefined && !NOT_CARRIED.test(place) && typed[pointer];
    const value = (isSameType ? typed[pointer] : undefined) ?? (carried || (preset ?? (leaf.isRequired ? usual : "")));
    const words = leaf.isForm ? path[0] : path.filter((step) => step !== "0" && step !== "underlying").join(" ").replace(/^fees/, "fee");
    const placeholder = name === "start" ? ("protection" in model.properties ? "Today" : "Spot") : place === "delivery" && kind === "fx_option" ? "The expiry" : leaf.placeholder;
    const made = field({ ...leaf, pointer, name: label(words), hints: hintsFor(name, context), value, placeholder });
    if (kind === "fx_option" && name === "position") made.classList.add("wide");
    if (leaf.isForm) made.oninput = () => redraw(market, nettingSet, pointer);
    (leaf.isRequired || preset !== undefined || ALWAYS_SHOWN.test(place) ? main : more).push([/^(underlying\/)?(maturity|start|expiry|delivery)$|date$/.test(place), made]);
  }
  byId("ticket-fields").replaceChildren(...main.sort(([a], [b]) => a - b).map(([, made]) => made));
  byId("ticket-legs").replaceChildren(...legs);
  byId("more-fields").replaceChildren(...more.map(([, made]) => made));
  byId("ticket-more").hidden = !kind;
  ticket.dataset.type = kind;
}

function redraw(market, nettingSet, focused) {
  showTicket(market, nettingSet);
  byId("ticket").querySelector(`[data-pointer="${focused}"]`).focus();
}

// So that nothing is priced unseen, a long value gets more room, and a fold says how many of its terms are set.
function showWhatIsSet() {
  for (const input of byId("ticket").querySelectorAll("input")) input.parentElement.classList.toggle("long", input.value.includes(";"));
  for (const fold of byId("ticket").querySelectorAll("details")) {
    const count = [...fold.querySelectorAll("[data-pointer]")].filter(({ value }) => value.trim()).length;
    fold.firstElementChild.dataset.count = count || "";
  }
}

export function readTicket(id) {
  const kind = byId("trade-type").value;
  showWhatIsSet();
  return kind ? readFields(byId("ticket"), { add: [{ id, type: typeOf(kind) }] }).add : [];
}
