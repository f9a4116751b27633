// A trade in a line of a trader's words.
import { label, percent } from "./words.js";

const compact = (value) => value.toLocaleString("en-US", { notation: "compact", maximumFractionDigits: 2 }).toLowerCase().replace(/b$/, "bn");
const joined = (parts, between = " ") => parts.filter(Boolean).join(between);
const money = ({ currency, amount }) => `${currency} ${compact(amount)}`;
const basisPoints = (rate) => `${Number((1e4 * rate).toFixed(2))} bp`;

// A term that changes over a leg's life is told by its first value.
const first = (term) => [term?.initial ?? term].flat()[0];
const changes = (term) => new Set([term?.initial ?? term, Object.values(term?.steps ?? {})].flat()).size > 1;
const stepped = (term, text) => (term === "par" ? "par" : joined([text(first(term)), changes(term) && "in steps"]));

function spreadWords(spread) {
  if (!first(spread) && !changes(spread)) return "";
  return `${first(spread) < 0 ? "−" : "+"} ${stepped(spread, (rate) => basisPoints(Math.abs(rate)))}`;
}

function rateWords(leg) {
  if (leg.type === "fixed") return joined([stepped(leg.rate, percent), leg.zero_coupon && "zero-coupon"]);
  if (leg.type === "inflation") return leg.rate ? `${stepped(leg.rate, percent)} indexed to ${leg.inflation}` : `${leg.inflation} ${leg.redemption === "growth" ? "growth" : "indexed"}`;
  const index = { cms: `${leg.currency} CMS ${leg.tenor}`, year_on_year: `${leg.inflation} year on year` }[leg.type] ?? leg.index;
  const rate = joined([(first(leg.gearing) ?? 1) !== 1 && `${stepped(leg.gearing, String)} ×`, index, spreadWords(leg.spread)]);
  const bounds = joined(["floor", "cap"].map((name) => leg[name] != null && `${name} ${stepped(leg[name], percent)}`), ", ");
  if (leg.options_only) return `${bounds} of ${rate}`;
  const remarks = joined([bounds, leg.lookback && `${leg.lookback}-day lookback`, leg.lockout && `${leg.lockout}-day lockout`, leg.averaging === "arithmetic" && "averaged", leg.in_arrears && "in arrears"], ", ");
  return joined([rate, remarks && `(${remarks})`]);
}

function sizeWords(leg) {
  const size = leg.fx_reset ? `${leg.currency} resetting to ${leg.fx_reset.currency} ${compact(first(leg.fx_reset.notional))}` : money({ ...leg, amount: first(leg.notional) });
  return joined([size, leg.amortisation ? "amortising" : changes(leg.notional) && "in steps"]);
}

const endOf = ({ schedule, payments }) => schedule?.maturity ?? schedule?.dates?.at(-1) ?? payments?.at(-1).date;

// The notional is left out if the leg `before` has the same.
export function describeLeg(leg, before) {
  const settled = leg.non_deliverable && `settled in ${leg.non_deliverable.currency}`;
  if (leg.payments) return joined([leg.side, leg.payments.length > 1 ? `${leg.payments.length} payments in ${leg.currency}` : money({ ...leg, ...leg.payments[0] }), settled]);
  const isSameSize = before?.schedule && sizeWords(before) === sizeWords(leg);
  return joined([leg.side, rateWords(leg), !isSameSize && `on ${sizeWords(leg)}`, settled]);
}

function legsWords(legs) {
  const ends = new Set(legs.map(endOf));
  return joined([...legs.map((leg, at) => joined([describeLeg(leg, legs[at - 1]), ends.size > 1 && `to ${endOf(leg)}`])), ends.size === 1 && endOf(legs[0])], "; ");
}

export const kindOf = (trade) => label(trade.type === "fx_forward" && trade.non_deliverable ? "ndf" : trade.type);

export function describe(trade) {
  const [terms, kind] = [{ ...trade.underlying, ...trade }, kindOf(trade)];
  const exchange = ({ buy, sell }) => `buy ${money(buy)} for ${money(sell)}`;
  if (terms.legs) return `${joined([kind, terms.position, terms.exercise_dates?.[0], trade.call && "callable"])}: ${legsWords(terms.legs)}`;
  if (terms.near) return `${kind} ${exchange(terms.near)} ${terms.near.date}, back ${terms.far.date}`;
  if (terms.buy) return joined([kind, terms.position, exchange(terms), terms.maturity ?? terms.expiry]);
  const size = first(terms.notional ?? terms.quantity ?? terms.receive?.notional);
  const rate = terms.fixed_rate ?? terms.strike;
  const side = (terms.position ?? terms.direction ?? terms.protection ?? "").replace("_fixed", "");
  const price = typeof rate === "number" && !terms.quantity ? percent(rate) : rate;
  return joined([kind, side, terms.name, size && compact(size), price, terms.maturity ?? endOf(terms) ?? terms.expiry ?? terms.start]);
}
