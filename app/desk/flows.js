// The cash flows of one trade: the ticket's, or one that is booked.
import { describe } from "./describe.js";
import { byId, element, fillTable } from "./dom.js";
import { amount, label } from "./words.js";

const MOST_ROWS = 2000;
const COLUMNS = {
  payment_date: ["Paid on", String],
  leg: ["Leg", (leg) => String(leg + 1)],
  type: ["Type", label],
  accrual_start: ["From", String],
  accrual_end: ["To", String],
  fixing_date: ["Fixing", String],
  notional: ["Notional", amount],
  rate: ["Rate", (rate) => `${(100 * rate).toFixed(4)}%`.replace("-", "−")],
  amount: ["Amount", (value, { currency }) => `${currency} ${amount(value)}`],
  discount_factor: ["Discount", (factor) => factor.toFixed(6)],
  npv: ["NPV", amount],
};

export function listFlowTrades({ trades }) {
  const [menu, picked] = [byId("flows-trade"), byId("flows-trade").value];
  menu.replaceChildren(element("option", { value: "" }, "The ticket, at its own rate"));
  for (const trade of trades) menu.append(element("option", { value: trade.id }, `${trade.id} · ${describe(trade)}`));
  menu.value = trades.some(({ id }) => id === picked) ? picked : "";
}

// The trade is valued by itself under the set's terms, since a whole book's flows may run to millions. Null if there is none.
export function flowsRequest(whatIf, nettingSet) {
  const trade = nettingSet.trades.find(({ id }) => id === byId("flows-trade").value) ?? whatIf.add[0];
  const { pfe_limits, external_exposure, ...terms } = nettingSet;
  return trade ? { market: whatIf.market, netting_set: { ...terms, ...("csa" in whatIf && { csa: whatIf.csa }), trades: [trade] }, include: ["cash_flows"] } : null;
}

export const clearFlows = () => byId("flows-table").replaceChildren();

export function showFlows(answer) {
  const note = (text) => element("p", { class: "note" }, text);
  if (!answer?.cash_flows.length) return byId("flows-table").replaceChildren(note(answer ? "Nothing is left to pay." : "Pick a trade, or fill in the ticket."));
  const flows = answer.cash_flows.toSorted((a, b) => a.payment_date.localeCompare(b.payment_date));
  const names = Object.keys(COLUMNS).filter((name) => flows.some((flow) => flow[name] != null));
  const rows = flows.slice(0, MOST_ROWS).map((flow) => names.map((name) => (flow[name] == null ? "" : COLUMNS[name][1](flow[name], flow))));
  const total = ["Total", ...names.slice(2).map(() => ""), amount(answer.npv)];
  const headings = names.map((name) => (name === "npv" ? `NPV, ${answer.currency}` : COLUMNS[name][0]));
  const rest = flows.length > MOST_ROWS ? [note(`The total has ${flows.length - MOST_ROWS} later flows too. Download them as CSV.`)] : [];
  byId("flows-table").replaceChildren(fillTable(element("table"), headings, [...rows, total], "Total"), ...rest);
}
