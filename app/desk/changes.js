// The other changes of a what-if: trades to unwind, the CSA and the client's credit.
import { describe } from "./describe.js";
import { byId, element } from "./dom.js";
import { field, FieldError, readFields } from "./fields.js";
import { label } from "./words.js";

const MOST_LISTED = 200;
const unwound = new Set();

export const clearUnwinds = () => unwound.clear();

// Unticks the trades that have left the netting set, and returns their ids.
export function dropMissingUnwinds(nettingSet) {
  const ids = new Set(nettingSet.trades.map((trade) => trade.id));
  return [...unwound].filter((id) => !ids.has(id) && unwound.delete(id));
}

export function showTrades(nettingSet) {
  const wanted = byId("trade-filter").value.toLowerCase();
  const matches = nettingSet.trades.filter((trade) => unwound.has(trade.id) || `${trade.id} ${wanted && describe(trade)}`.toLowerCase().includes(wanted));
  const rows = matches.filter((trade, at) => at < MOST_LISTED || unwound.has(trade.id)).map((trade) => {
    const box = element("input", { type: "checkbox", ...(unwound.has(trade.id) && { checked: "" }) });
    box.oninput = () => (box.checked ? unwound.add(trade.id) : unwound.delete(trade.id));
    return element("label", {}, box, element("span", {}, element("strong", {}, trade.id), " ", describe(trade)));
  });
  const rest = matches.length > rows.length ? [element("p", { class: "note" }, `${matches.length - rows.length} more: search for them.`)] : [];
  byId("trades").replaceChildren(...rows, ...rest);
}

export function showCsa(nettingSet) {
  const kind = byId("csa-kind").value;
  const sides = ["stored", "none"].includes(kind) ? [] : kind.split(" ");
  const stored = nettingSet.csa ?? {};
  const amounts = sides.flatMap((side) =>
    ["threshold", "minimum_transfer", "independent_amount"].map((name) =>
      field({ pointer: `/csa/${side}/${name}`, name: `${side === "bank" ? "Bank" : "Client"} ${label(name).toLowerCase()}`, kind: "number", value: stored[side]?.[name] ?? 0 }),
    ),
  );
  const period = field({ pointer: "/csa/margin_period_days", name: "Margin period, days", kind: "number", value: stored.margin_period_days ?? 14 });
  byId("csa-fields").replaceChildren(...(sides.length ? [...amounts, period] : []));
}

export function showCredit() {
  byId("credit-fields").replaceChildren(field({ pointer: "/credit", name: "Widen client spread by", kind: "number", placeholder: "Such as 50bp" }));
}

// The request's `credit`. It is worked out for each market, since the request takes whole curves.
export function widenedCredit(market, widening) {
  if (!widening) return {};
  const { counterparty, shift } = widening;
  const refuse = (detail) => new FieldError([{ pointer: "/credit", detail }]);
  const credit = market.credit[counterparty];
  if (!credit) throw refuse(`This market has no curve for ${counterparty} to widen.`);
  const name = credit.cds_spreads ? "cds_spreads" : "hazard_rates";
  const step = credit.cds_spreads ? shift : shift / (1 - credit.recovery);
  const quotes = Object.entries(credit[name]).map(([pillar, value]) => [pillar, value + step]);
  const negative = quotes.find(([, value]) => value < 0);
  if (negative) throw refuse(`This takes ${counterparty}'s curve below zero at ${negative[0]}. Tighten it by less.`);
  return { credit: { [counterparty]: { ...credit, [name]: Object.fromEntries(quotes) } } };
}

// A blank amount would stand for the stored one, unseen, and `par` is for trades alone.
function checkAreNumbers() {
  const isBad = ({ value, dataset }) => value.trim().toLowerCase() === "par" || (!value.trim() && dataset.pointer !== "/credit");
  const bad = [...byId("terms").querySelectorAll("[data-pointer]")].filter(isBad);
  if (bad.length) throw new FieldError(bad.map(({ dataset }) => ({ pointer: dataset.pointer, detail: "Write a number, or 0 for none." })));
}

// The fields of the request that can be booked, the widening that cannot, and all of it in words.
export function readChanges(nettingSet) {
  const menu = byId("csa-kind");
  byId("trade-count").textContent = `${unwound.size} of ${nettingSet.trades.length} trades`;
  checkAreNumbers();
  const stored = structuredClone(nettingSet.csa ?? {});
  for (const side of ["counterparty", "bank"]) stored[side] = menu.value.includes(side) ? (stored[side] ?? {}) : undefined;
  const { csa, credit: shift } = readFields(byId("terms"), { csa: stored });
  const changes = {
    ...(unwound.size && { remove: [...unwound] }),
    ...(menu.value !== "stored" && { csa: menu.value === "none" ? null : csa }),
  };
  const widening = shift ? { counterparty: nettingSet.counterparty, shift, words: `spread ${shift > 0 ? "+" : ""}${Number((1e4 * shift).toFixed(2))} bp` } : null;
  const terms = ["csa" in changes && menu.selectedOptions[0].text, widening?.words].filter(Boolean);
  byId("terms-note").textContent = terms.join(", ") || "unchanged";
  return { changes, widening, words: [unwound.size && `unwind ${unwound.size}`, ...terms].filter(Boolean) };
}
