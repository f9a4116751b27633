// The ticket. Its fields come from the OpenAPI document, so it has every type of trade that can be typed.
import { byId, element } from "./dom.js";
import { field, readFields } from "./fields.js";
import { label } from "./words.js";

const START = { notional: "10m", notional_per_name: "1m", spread: "par", attachment: "0%", detachment: "10%", amount: "10m", desk_npv: "0", quantity: "1000", volatility: "80bp", fixed_rate: "par", maturity: "10Y", expiry: "1Y", exercise_dates: "1Y" };
// Protection is booked with a start, which adds a day's premium, so it is quoted with one.
const START_BY_TYPE = { fra: { start: "6M" }, cap: { strike: "3%" }, floor: { strike: "2%" }, swaption: { start: "1Y" }, cds: { maturity: "5Y", start: "0D" }, index_cds: { start: "0D" }, cdo_tranche: { start: "0D" } };
const ALWAYS_SHOWN = /^(start|(underlying)\/start|(receive|pay)\/(index|spread|fixed_rate|day_count|frequency))$/;
let schemas;

const resolved = (schema) => (schema.$ref ? schemas[schema.$ref.split("/").at(-1)] : schema);

function branches(schema) {
  const target = resolved(schema);
  return (target.anyOf ?? target.oneOf)?.flatMap(branches) ?? (target.type === "null" ? [] : [target]);
}

function* leaves(model, path = [], isNeeded = true) {
  for (const [name, schema] of Object.entries(model.properties)) {
    if (name === "type" || name === "id") continue;
    const own = branches(schema);
    const items = own.flatMap((branch) => (branch.type === "array" ? branches(branch.items) : [branch]));
    const isRequired = isNeeded && Boolean(model.required?.includes(name));
    const hasList = own.some((branch) => branch.type === "array");
    if (items[0].properties) {
      yield* leaves(items[0], [...path, name, ...(hasList ? ["0"] : [])], isRequired);
      continue;
    }
    const has = (type) => items.some((branch) => branch.type === type);
    const kind = has("number") || has("integer") ? "number" : has("boolean") ? "flag" : /DWMY|WMY/.test(items[0].pattern ?? "") ? "pillar" : "text";
    const choices = kind === "flag" ? ["true", "false"] : items[0].enum;
    yield { path: [...path, name], kind, choices, isRequired, isList: hasList ? (own.length > 1 ? "maybe" : "always") : "", help: schema.description };
  }
}

function hintsFor(name, market, nettingSet) {
  const named = { index: market.curves, curve: market.curves, currency: market.models, equity: market.equities, commodity: market.commodities, inflation: market.inflation, name: market.credit, collateral_group: nettingSet.collateral_groups };
  return name in named ? Object.keys(named[name] ?? {}) : undefined;
}

export function listTypes(openapi) {
  schemas = openapi.components.schemas;
  const types = Object.keys(schemas.WhatIfRequest.properties.add.items.discriminator.mapping).filter((type) => type !== "replicated").sort((a, b) => (b === "swap") - (a === "swap"));
  byId("trade-type").replaceChildren(...types.map((type) => element("option", { value: type }, label(type))), element("option", { value: "" }, "No new trade"));
}

// What was typed stays, where the new type has that field too.
export function showTicket(market, nettingSet) {
  const type = byId("trade-type").value;
  const typed = Object.fromEntries([...byId("ticket").querySelectorAll("[data-pointer]")].map((input) => [input.dataset.pointer, input.value]));
  const isSameType = byId("ticket").dataset.type === type;
  const [main, more] = [[], []];
  const model = type && resolved({ $ref: schemas.WhatIfRequest.properties.add.items.discriminator.mapping[type] });
  for (const { path, ...leaf } of type ? leaves(model) : []) {
    const [name, pointer] = [path.at(-1), `/add/0/${path.join("/")}`];
    const hints = hintsFor(name, market, nettingSet);
    const others = Object.keys(market.credit).filter((entity) => entity !== market.bank && entity !== nettingSet.counterparty);
    const usual = { name: others[0], names: others.join(", ") }[name] ?? hints?.find((hint) => hint.endsWith(type === "fra" ? "3M" : "6M")) ?? hints?.at(path[0] === "sell" || path[0] === "pay" ? -1 : 0);
    const start = START_BY_TYPE[type]?.[name] ?? (leaf.isRequired ? (START[name] ?? usual ?? "") : "");
    const value = isSameType ? typed[pointer] : (leaf.isRequired && name !== "strike" && typed[pointer]) || start;
    const words = path.filter((step) => step !== "0" && step !== "underlying").join(" ").replace(/^fees/, "fee");
    (leaf.isRequired || ALWAYS_SHOWN.test(path.join("/")) ? main : more).push([leaf.isRequired, field({ ...leaf, pointer, name: label(words), hints, value, placeholder: name === "start" && ("protection" in model.properties ? "Today" : "Spot") })]);
  }
  const dates = (made) => /maturity|start|expiry/.test(made.querySelector("[data-pointer]").dataset.pointer);
  byId("ticket-fields").replaceChildren(...main.map(([, made]) => made).sort((a, b) => dates(a) - dates(b)));
  byId("more-fields").replaceChildren(...more.map(([, made]) => made));
  byId("ticket-more").hidden = !type;
  byId("ticket").dataset.type = type;
}

export function readTicket(id) {
  const type = byId("trade-type").value;
  return type ? readFields(byId("ticket"), { add: [{ id, type }] }).add : [];
}
