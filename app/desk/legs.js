// The legs of a ticket: a card for each, with its usual terms in view and the others folded away.
import { hintsFor, usualIndex } from "./defaults.js";
import { element } from "./dom.js";
import { field, folded } from "./fields.js";
import { leaves } from "./schema.js";
import { label } from "./words.js";

const IN_VIEW = ["side", "currency", "notional", "index", "inflation", "tenor", "rate", "spread", "redemption", "schedule/start", "schedule/maturity", "schedule/frequency", "day_count", "payments/0/date", "payments/0/amount"];
// Later legs take these from the first, until they are typed in themselves.
const SHARED = /^(currency|notional|schedule\/(start|maturity|calendar)|amortisation\/.*)$/;
const GROUPS = { exchanges: "notional", amortisation: "notional", payment_lag: "payment", payment_calendar: "payment", payment_convention: "payment", payment_dates: "payment", non_deliverable: "payment", in_arrears: "fixing", fixing_days: "fixing", fixing_calendar: "fixing", fixing_dates: "fixing", averaging: "overnight rate", lookback: "overnight rate", observation_shift: "overnight rate", lockout: "overnight rate", compounds_spread: "overnight rate", first_stub: "stub rates", last_stub: "stub rates" };
const GROUP_ORDER = ["rate", "notional", "schedule", "payment", "fixing", "overnight rate", "stub rates", "sub_periods", "fx_reset"];

// Each is its `values` by path, and the paths that were `edited`.
let legs = [];

function newLeg(type, { market }, common) {
  const [currency, annual] = [common.currency, { "schedule/frequency": "1Y", day_count: "30/360" }];
  const inflation = Object.keys(market.inflation ?? {})[0] ?? "";
  const own = {
    fixed: { ...annual, rate: legs.some(({ values }) => [values.rate, values.spread].includes("par")) ? "0%" : "par" },
    floating: { index: usualIndex(market, currency) },
    cms: { ...annual, index: usualIndex(market, currency), tenor: "10Y" },
    inflation: { inflation, redemption: "growth", "schedule/frequency": "term", day_count: "1/1" },
    year_on_year: { ...annual, inflation },
    payments: { "payments/0/date": "1Y", "payments/0/amount": "100k" },
  }[type];
  return { ...common, ...own, type };
}

const shared = (values) => Object.fromEntries(Object.entries(values).filter(([path]) => SHARED.test(path)));

export function resetLegs(context, start) {
  const common = { currency: context.market.base_currency, notional: "10m", "schedule/start": start, "schedule/maturity": "10Y" };
  legs = [];
  for (const [type, side] of [["fixed", "pay"], ["floating", "receive"]]) legs.push({ values: newLeg(type, context, { ...common, side }), edited: new Set() });
}

// `onChange` is called when legs have been added or removed.
export function legCards({ path: root, legTypes }, context, onChange) {
  const box = element("div", { class: "legs" });
  const pointerOf = (number, path) => `/add/0/${root.join("/")}/${number}/${path}`;
  const inputAt = (number, path) => box.querySelector(`[data-pointer="${pointerOf(number, path)}"]`);

  function follow(path, value) {
    legs.forEach((leg, number) => {
      if (!number || leg.edited.has(path) || (path === "notional" && leg.values.currency !== legs[0].values.currency)) return;
      leg.values[path] = value;
      if (inputAt(number, path)) inputAt(number, path).value = value;
    });
  }

  function typedIn(leg, path, value) {
    leg.edited.add(path);
    leg.values[path] = value;
    if (leg === legs[0] && SHARED.test(path)) follow(path, value);
  }

  function retype(leg, type) {
    const { side, ...before } = leg.values;
    leg.values = {}; // so that its own par is not counted
    leg.values = newLeg(type, context, { ...shared(before), side });
    draw(legs.indexOf(leg));
  }

  function card(leg, number) {
    const terms = [{ path: ["type"], choices: Object.keys(legTypes), isRequired: true }, ...leaves(legTypes[leg.values.type])];
    const [inView, groups] = [[], new Map(GROUP_ORDER.map((name) => [name, []]))];
    for (const { path: steps, ...term } of terms) {
      const path = steps.join("/");
      const group = GROUPS[steps[0]] ?? (steps.length > 1 ? steps[0] : "rate");
      const name = label(steps.filter((step, at) => step !== "0" && !(step === group && !at && steps.length > 1)).join(" "));
      const placeholder = path === "schedule/start" ? "Spot" : path === "schedule/frequency" && leg.values.type === "floating" ? "The index's" : term.placeholder;
      const made = field({ ...term, pointer: pointerOf(number, path), name, placeholder, hints: hintsFor(steps.at(-1), context), value: leg.values[path] ?? "" });
      made.oninput = ({ target }) => (path === "type" ? retype(leg, target.value) : typedIn(leg, path, target.value));
      if (path === "type" || IN_VIEW.includes(path)) inView.push([IN_VIEW.indexOf(path), made]);
      else groups.set(group, [...(groups.get(group) ?? []), made]);
    }
    const remove = element("button", { type: "button", class: "quiet", "aria-label": `Remove leg ${number + 1}`, ...(legs.length === 1 && { hidden: "" }) }, "Remove");
    remove.onclick = () => change(() => legs.splice(number, 1), Math.max(number - 1, 0));
    const more = [...groups].filter(([, made]) => made.length).map(([name, made]) => folded(label(name), element("div", { class: "fields" }, ...made)));
    const fields = element("div", { class: "fields" }, ...inView.sort(([a], [b]) => a - b).map(([, made]) => made));
    return element("fieldset", { class: "leg" }, element("legend", {}, `Leg ${number + 1}`), remove, fields, element("div", { class: "folds" }, ...more));
  }

  function addLeg() {
    const side = legs.at(-1).values.side === "pay" ? "receive" : "pay";
    legs.push({ values: newLeg("floating", context, { ...shared(legs[0].values), side }), edited: new Set() });
  }

  function change(action, focused) {
    action();
    draw(focused);
    onChange();
  }

  function draw(focused) {
    const add = Object.assign(element("button", { type: "button" }, "Add a leg"), { onclick: () => change(addLeg, legs.length) });
    box.replaceChildren(...legs.map(card), add);
    inputAt(focused, "type")?.focus();
  }

  draw();
  return box;
}
