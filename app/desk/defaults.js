// What a new ticket starts with, and what its inputs suggest, on a market.

const BY_NAME = { notional: "10m", notional_per_name: "1m", spread: "par", attachment: "0%", detachment: "10%", amount: "10m", desk_npv: "0", quantity: "1000", volatility: "80bp", fixed_rate: "par", maturity: "10Y", expiry: "1Y", exercise_dates: "1Y" };
// Protection is booked with a start, which adds a day's premium, so it is quoted with one.
const PROTECTION = { start: "0D", maturity: "5Y" };

export function hintsFor(name, { market, nettingSet }) {
  const named = { index: market.curves, indices: market.curves, curve: market.curves, currency: market.models, settlement_currency: market.models, equity: market.equities, commodity: market.commodities, inflation: market.inflation, name: market.credit, collateral_group: nettingSet.collateral_groups };
  return name in named ? Object.keys(named[name] ?? {}) : undefined;
}

// The price of each currency in the base currency.
function spots(market) {
  const prices = { [market.base_currency]: 1 };
  const pairs = Object.entries(market.fx ?? {}).map(([pair, { spot }]) => [pair.slice(0, 3), pair.slice(3), spot]);
  for (const _ of pairs) {
    for (const [unit, price, spot] of pairs) {
      if (price in prices) prices[unit] ??= prices[price] * spot;
      if (unit in prices) prices[price] ??= prices[unit] / spot;
    }
  }
  return prices;
}

export function usualIndex(market, currency, tenor = "6M") {
  const own = Object.keys(market.curves).filter((name) => name.startsWith(currency));
  return own.find((name) => name.endsWith(tenor)) ?? market.discounting[currency];
}

// By path, for the inputs that a type starts with whether they are required or not. Amounts are at today's FX rate.
function presets(kind, market) {
  const [base, prices] = [market.base_currency, spots(market)];
  const foreign = Object.keys(prices).filter((currency) => currency !== base);
  const other = foreign.includes("USD") ? "USD" : (foreign[0] ?? base);
  const worth = (currency, of) => `${Number(((10 * prices[of]) / prices[currency]).toPrecision(5))}m`;
  const exchange = (at, bought, sold, of) => ({ [`${at}buy/currency`]: bought, [`${at}buy/amount`]: worth(bought, of), [`${at}sell/currency`]: sold, [`${at}sell/amount`]: worth(sold, of) });
  const restricted = foreign.filter((currency) => currency !== other).sort((a, b) => prices[a] - prices[b])[0] ?? base;
  return {
    fra: { start: "6M" },
    basis_swap: { "pay/index": usualIndex(market, base, "3M") },
    cap: { strike: "3%" },
    floor: { strike: "2%" },
    swaption: { "underlying/start": "1Y" },
    cds: PROTECTION,
    index_cds: PROTECTION,
    cdo_tranche: PROTECTION,
    fx_forward: { ...exchange("", base, other, base), maturity: "1Y" },
    fx_option: { ...exchange("", base, other, base), delivery: "", settlement_currency: "" },
    fx_swap: { ...exchange("near/", base, other, base), "near/date": "2D", ...exchange("far/", other, base, base), "far/date": "6M" },
    ndf: { ...exchange("", restricted, other, other), maturity: "6M", "non_deliverable/currency": other, "non_deliverable/fixing_days": "2" },
    cross_currency_swap: { "receive/currency": base, "receive/index": market.discounting[base], "pay/currency": other, "pay/notional": worth(other, base), "pay/index": market.discounting[other] },
  }[kind] ?? {};
}

// It gives `preset`, which is undefined for most inputs, and `usual`, which is for a required one.
export function startingValues(kind, context) {
  const { market, nettingSet } = context;
  const own = presets(kind, market);
  const others = Object.keys(market.credit).filter((entity) => entity !== market.bank && entity !== nettingSet.counterparty);
  const named = { ...BY_NAME, name: others[0], names: others.join("; "), currency: market.base_currency, index: usualIndex(market, market.base_currency, kind === "fra" ? "3M" : "6M") };
  return (path) => ({ preset: own[path.join("/")], usual: named[path.at(-1)] ?? hintsFor(path.at(-1), context)?.[0] ?? "" });
}
