// What a booking will store and what it costs, for the trader to confirm.
import { describe, describeLeg, kindOf } from "./describe.js";
import { byId, element } from "./dom.js";
import { amount, label, percent, warningsOf } from "./words.js";

const SIDES = { pay_fixed: "pays fixed", receive_fixed: "receives fixed", long: "is long", short: "is short", buy: "buys protection", sell: "sells protection" };
const DECIMALS = /^(fixed_rate|rate|cap|floor|recovery|spread|attachment|detachment|volatility|prepayment_rates|share)$/;
const FIRST = ["Side", "Notional", "Fixed rate"];
const WORDS = /^(type|stub|roll|exchanges|settlement|method|averaging|redemption|interpolation|holder|counted_from|option|\w*convention)$/;

function valueWords(value, name, isDecimal) {
  if (typeof value === "number") return isDecimal ? percent(value, 8) : value.toLocaleString("en-US", { maximumFractionDigits: 9 });
  return typeof value === "boolean" || WORDS.test(name) ? label(String(value)).toLowerCase() : value;
}

function legRow(leg, number) {
  const { side, currency, ...rest } = leg;
  const terms = [...termRows(rest)].map(([name, text]) => `${name.replace(/^Schedule (.)/, (_, letter) => letter.toUpperCase())}:\u00a0${text}`);
  return [`Leg ${number + 1}`, [element("strong", {}, label(describeLeg(leg))), `\n${terms.join(" · ")}`]];
}

// Every term is listed, so that nothing is booked unseen.
function* termRows(terms, path = []) {
  for (const [name, value] of Object.entries(terms)) {
    const values = [value].flat();
    const isDecimal = DECIMALS.test(name) || (name === "strike" && !terms.quantity) || (name === "value" && terms.type?.startsWith("share"));
    const text = (item) => valueWords(item, name, isDecimal);
    if (name === "id" || (name === "type" && !path.includes("amortisation")) || !values.length) continue;
    if (name === "legs") {
      yield* values.map(legRow);
    } else if (value?.initial) {
      yield [label([...path, name].join(" ")), [...value.initial.map(text), ...Object.entries(value.steps ?? {}).map(([day, item]) => `${text(item)} from ${day}`)].join("; ")];
    } else if (typeof values[0] === "object") {
      for (const part of values) yield* termRows(part ?? {}, [...path, name]);
    } else if (["direction", "position", "protection"].includes(name)) {
      yield path.length ? [label([...path, "side"].join(" ")), label(SIDES[value])] : ["Side", `The bank ${SIDES[value]}`];
    } else {
      yield [label([...path, name].join(" ")), values.map(text).join("; ")];
    }
  }
}

function tradeRows(trade) {
  const rank = ([name]) => (FIRST.includes(name) ? FIRST.indexOf(name) : FIRST.length);
  return [["Trade", kindOf(trade)], ...[...termRows(trade)].sort((a, b) => rank(a) - rank(b))];
}

function csaWords(csa) {
  if (!csa) return "Torn up";
  const side = (name, terms) =>
    terms ? `${name} posts: threshold ${amount(terms.threshold)}, minimum transfer ${amount(terms.minimum_transfer)}, independent amount ${amount(terms.independent_amount)}` : `${name} does not post`;
  return [side("The client", csa.counterparty), side("The bank", csa.bank), `Margin period of ${csa.margin_period_days} days`].join("\n");
}

function limitRow({ before, after }) {
  if (!after.limits) return ["Limit", "This netting set has no PFE limits"];
  const { first_breach: breach, headroom } = after.limits;
  const room = `Headroom ${amount(headroom)}, was ${amount(before.limits.headroom)}`;
  return breach ? ["Limit", `Breached on ${breach.date}: PFE ${amount(breach.pfe)} against ${amount(breach.limit)}\n${room}`, "bad key"] : ["Limit", `Within limits. ${room}`];
}

export function showDeal({ request, answer: quoted, nettingSet, widening }, { add, answer }) {
  const money = (value) => `${answer.after.currency} ${amount(value)}`;
  const { charge, npv } = answer.incremental;
  const unwinds = (request.remove ?? []).map((id) => `${id}: ${describe(nettingSet.trades.find((trade) => trade.id === id))}`);
  const warnings = warningsOf(answer);
  const rows = [
    ["Client", `${nettingSet.counterparty}, netting set ${request.netting_set}`, "key"],
    ...add.flatMap(tradeRows),
    ["Charge", money(charge), "key"],
    money(charge) !== money(quoted.incremental.charge) && ["Charge on the ticket", `${money(quoted.incremental.charge)}, at the ticket's own rate and dates`],
    ["Value to the bank", `${money(npv)}${unwinds.length ? ", with the unwinds" : ""}; less the charge, ${money(npv - charge)}`],
    limitRow(answer),
    ["Unwinds", unwinds.join("\n") || "None"],
    "csa" in request && ["New CSA", csaWords(request.csa)],
    widening && ["Not booked", `The client's ${widening.words} is in these figures, but the market keeps its own curve`, "bad"],
    warnings && ["Warnings", warnings, "bad"],
  ];
  const row = ([name, text, style = ""]) => element("tr", { class: style }, element("th", { scope: "row" }, name), element("td", {}, ...[text].flat()));
  byId("deal").replaceChildren(element("table", {}, element("tbody", {}, ...rows.filter(Boolean).map(row))));
}
