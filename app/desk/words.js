// Between what a trader types or reads and what the API takes.

export const FIGURES = { npv: "NPV", cva: "CVA", dva: "DVA", fca: "FCA", fba: "FBA", colva: "ColVA", mva: "MVA", kva: "KVA", charge: "Charge" };
const NAMES = { __proto__: null, multi_leg: "Multi-leg", ndf: "NDF", "non_deliverable currency": "Settled in", "non_deliverable fixing_days": "Fixing days", true: "Yes", false: "No" };
const POWERS = { "%": -2, bp: -4, bps: -4, k: 3, m: 6, mm: 6, b: 9, bn: 9 };

export function readNumber(text) {
  const match = /^([-+]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d+)?|[-+]?\d+,\d{1,2}(?=\s*%))\s*(%|bps?|k|mm?|bn?)?$/.exec(text.trim().toLowerCase());
  if (!match || !/\d/.test(match[1]) || (match[2] === "%" && /,\d{3}/.test(match[1]))) throw new Error("Write a number, such as 10m, 2.75% or 25bp.");
  const digits = /,\d{1,2}$/.test(match[1]) ? match[1].replace(",", ".") : match[1].replaceAll(",", "");
  return Number(`${digits}e${POWERS[match[2]] ?? 0}`);
}

export const amount = (value) => (Math.abs(value) < 0.5 ? 0 : value).toLocaleString("en-US", { maximumFractionDigits: 0 }).replace("-", "−");
export const percent = (rate, digits = 4) => `${Number((100 * rate).toFixed(digits))}%`;
export const warningsOf = ({ before, after }) => [...new Set([...before.warnings, ...after.warnings].map(({ detail }) => detail))].join(" ");

// The break-even is quoted to a hundredth of a basis point, and that figure is the one that is booked.
// `path` leads to the term that was solved for, and `place` says in words which leg has it.
export function quotedRate({ fixed_rate, solved_for }) {
  const [digits, path] = [(100 * fixed_rate).toFixed(4), solved_for.split("/").slice(1)];
  const isSpread = path.at(-1) === "spread";
  const place = path[0] === "legs" ? `Leg ${Number(path[1]) + 1}` : path.length > 1 ? `${label(path[0])} leg` : "";
  return { text: isSpread ? `${Number(`${digits}e2`).toFixed(2)} bp` : `${digits}%`, rate: Number(`${digits}e-2`), path, isSpread, place };
}

export function label(name) {
  const words = NAMES[name] ?? name.replaceAll("_", " ").replace(/\b(fx|fra|npv|csa|cds|cdo|cms|imm)\b/g, (acronym) => acronym.toUpperCase());
  return words[0].toUpperCase() + words.slice(1);
}

function addTenor(day, tenor) {
  const [, years = 0, count, unit] = /^(?:(\d+)Y)?(\d+)([DWMY])$/.exec(tenor === "ON" ? "1D" : tenor);
  const [year, month, date] = day.split("-").map(Number);
  const months = 12 * years + { M: 1, Y: 12 }[unit] * count;
  const last = new Date(Date.UTC(year, month + months, 0)).getUTCDate();
  const time = "DW".includes(unit) ? Date.UTC(year, month - 1, date + count * (unit === "W" ? 7 : 1)) : Date.UTC(year, month - 1 + months, Math.min(date, last));
  return new Date(time).toISOString().slice(0, 10);
}

export const dayOf = (asOf, pillar) => (pillar.includes("-") ? pillar : addTenor(asOf, pillar));
