// The headline figures, the parts of the charge, and alternatives side by side.
import { byId, element, fillTable } from "./dom.js";
import { amount, FIGURES, quotedRate, warningsOf } from "./words.js";

function show(id, value, note, isBad = false) {
  byId(id).textContent = value;
  byId(id).classList.toggle("bad", isBad);
  byId(`${id}-note`).textContent = note;
}

const figuresIn = (...parts) => Object.keys(FIGURES).filter((name) => ["npv", "cva", "dva", "charge"].includes(name) || parts.some((part) => part[name]));

export function clearQuote() {
  for (const id of ["charge", "break-even", "headroom"]) show(id, "–", "");
  for (const id of ["parts", "warnings"]) byId(id).replaceChildren();
}

// `whyNoRate` stands in place of a break-even that the answer does not have.
export function showQuote({ before, after, incremental, break_even: even }, whyNoRate) {
  const terms = after.charge_terms.map((name) => `${["dva", "fba"].includes(name) ? "−" : "+"} ${FIGURES[name]}`).join(" ").replace(/^\+ /, "");
  show("charge", `${after.currency} ${amount(incremental.charge)}`, `± ${amount(incremental.standard_errors.charge)} · ${terms}`);
  const quoted = even && quotedRate(even);
  byId("break-even-title").textContent = `Break-even ${quoted?.isSpread ? "spread" : "rate"}`;
  if (even) show("break-even", quoted.text, `${quoted.place && `${quoted.place} · `}par ${even.running_spread < 0 ? "−" : "+"} ${Math.abs(1e4 * even.running_spread).toFixed(2)} bp`);
  else show("break-even", "–", whyNoRate);
  const breach = after.limits?.first_breach;
  if (after.limits) show("headroom", amount(after.limits.headroom), breach ? `First breach on ${breach.date}` : `Within limits · was ${amount(before.limits.headroom)}`, Boolean(breach));
  else show("headroom", "–", "This netting set has no PFE limits");

  const names = figuresIn(before, after);
  const row = (title, figures) => [title, ...names.map((name) => (name in figures ? amount(figures[name]) : ""))];
  const rows = [row("Before", before), row("After", after), row("Incremental", incremental), row("Standard error", incremental.standard_errors)];
  if (incremental.independent) rows.push(row("Incremental, if defaults were independent", incremental.independent));
  fillTable(byId("parts"), [after.currency, ...names.map((name) => FIGURES[name])], rows, "Incremental");
  byId("warnings").textContent = warningsOf({ before, after });
}

// `titles` follows the order of the request, and `drop` takes a position in it. With no answer, they are just listed.
export function showComparison(answer, titles, drop) {
  const remover = ({ position }) => Object.assign(element("button", { "aria-label": `Remove ${titles[position]}` }, "Remove"), { onclick: () => drop(position) });
  if (!answer) {
    const advice = element("p", { class: "note" }, "Add the ticket to the comparison, then change it, the terms or the netting set, and add that too.");
    const unpriced = titles.map((title, position) => [title, remover({ position })]);
    byId("comparison").replaceChildren(titles.length ? fillTable(element("table"), ["Not priced", ""], unpriced) : advice);
    return;
  }
  const all = answer.alternatives;
  const row = (title, cell) => [title, ...all.map(cell)];
  const rows = [
    ...figuresIn(...all.map((alternative) => alternative.incremental)).map((name) => row(FIGURES[name], (alternative) => amount(alternative.incremental[name] ?? 0))),
    row("Break-even", ({ what_if }) => (what_if.break_even ? quotedRate(what_if.break_even).text : "–")),
    row("Headroom", ({ what_if }) => (what_if.after.limits ? amount(what_if.after.limits.headroom) : "–")),
    ...(all.some(({ what_if }) => warningsOf(what_if)) ? [row("Warnings", ({ what_if }) => warningsOf(what_if))] : []),
    row("", remover),
  ];
  byId("comparison").replaceChildren(fillTable(element("table"), ["Cheapest first", ...all.map((alternative) => titles[alternative.position])], rows, "Charge"));
}
