// The other changes of a what-if: trades to unwind, the CSA and the client's credit.
import { byId, element } from "./dom.js";
import { field, readFields } from "./fields.js";
import { describe, label } from "./words.js";

const MOST_LISTED = 200;
const unwound = new Set();

export function showTrades(nettingSet, { isAnotherSet = false } = {}) {
  const ids = new Set(nettingSet.trades.map((trade) => trade.id));
  for (const id of unwound) if (isAnotherSet || !ids.has(id)) unwound.delete(id);
  const wanted = byId("trade-filter").value.toLowerCase();
  const found = nettingSet.trades.filter((trade) => unwound.has(trade.id) || `${trade.id} ${wanted && describe(trade)}`.toLowerCase().includes(wanted));
  const rows = found.slice(0, MOST_LISTED).map((trade) => {
    const box = element("input", { type: "checkbox", ...(unwound.has(trade.id) && { checked: "" }) });
    box.oninput = () => (box.checked ? unwound.add(trade.id) : unwound.delete(trade.id));
    return element("label", {}, box, element("span", {}, element("strong", {}, trade.id), " ", describe(trade)));
  });
  const rest = found.length > MOST_LISTED ? [element("p", { class: "note" }, `${found.length - MOST_LISTED} more: search for them.`)] : [];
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

function widened(credit, shift) {
  const name = credit.cds_spreads ? "cds_spreads" : "hazard_rates";
  const step = credit.cds_spreads ? shift : shift / (1 - credit.recovery);
  return { ...credit, [name]: Object.fromEntries(Object.entries(credit[name]).map(([pillar, value]) => [pillar, Math.max(value + step, 0)])) };
}

// The fields of the request, and the same in words.
export function readChanges(market, nettingSet) {
  const menu = byId("csa-kind");
  const stored = structuredClone(nettingSet.csa ?? {});
  for (const side of ["counterparty", "bank"]) stored[side] = menu.value.includes(side) ? (stored[side] ?? {}) : undefined;
  const { csa, credit: shift } = readFields(byId("terms"), { csa: stored });
  const { counterparty } = nettingSet;
  const changes = {
    ...(unwound.size && { remove: [...unwound] }),
    ...(menu.value !== "stored" && { csa: menu.value === "none" ? null : csa }),
    ...(shift && market.credit[counterparty] && { credit: { [counterparty]: widened(market.credit[counterparty], shift) } }),
  };
  const terms = ["csa" in changes && menu.selectedOptions[0].text, shift && `spread ${shift > 0 ? "+" : ""}${Number((1e4 * shift).toFixed(2))} bp`].filter(Boolean);
  byId("trade-count").textContent = `${unwound.size} of ${nettingSet.trades.length} trades`;
  byId("terms-note").textContent = terms.join(", ") || "unchanged";
  return [changes, [unwound.size && `unwind ${unwound.size}`, ...terms].filter(Boolean)];
}
