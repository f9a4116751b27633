// What a booking will store and what it costs, for the trader to confirm.
import { byId, element } from "./dom.js";
import { amount, describe, label, percent, warningsOf } from "./words.js";

const SIDES = { pay_fixed: "pays fixed", receive_fixed: "receives fixed", long: "is long", short: "is short", buy: "buys protection", sell: "sells protection" };
const DECIMALS = /^(fixed_rate|spread|attachment|detachment|volatility|prepayment_rates|share)$/;
const FIRST = ["Side", "Notional", "Fixed rate"];

// Every term is listed, so that nothing is booked unseen.
function* termRows(terms, path = []) {
  for (const [name, value] of Object.entries(terms)) {
    const values = [value].flat();
    if (name === "id" || name === "type") continue;
    if (typeof values[0] === "object") {
      for (const part of values) yield* termRows(part, [...path, name]);
    } else if (["direction", "position", "protection"].includes(name)) {
      yield path.length ? [label([...path, "side"].join(" ")), label(SIDES[value])] : ["Side", `The bank ${SIDES[value]}`];
    } else {
      const isDecimal = DECIMALS.test(name) || (name === "strike" && !terms.quantity);
      const text = (item) => (typeof item !== "number" ? item : isDecimal ? percent(item, 8) : item.toLocaleString("en-US", { maximumFractionDigits: 9 }));
      yield [label([...path, name].join(" ")), values.map(text).join("; ")];
    }
  }
}

function tradeRows(trade) {
  const rank = ([name]) => (FIRST.includes(name) ? FIRST.indexOf(name) : FIRST.length);
  return [["Trade", label(trade.type)], ...[...termRows(trade)].sort((a, b) => rank(a) - rank(b))];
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
  const row = ([name, text, style = ""]) => element("tr", { class: style }, element("th", { scope: "row" }, name), element("td", {}, text));
  byId("deal").replaceChildren(element("table", {}, element("tbody", {}, ...rows.filter(Boolean).map(row))));
}
