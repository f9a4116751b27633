// Each chart, from a what-if that includes what it needs.
import { byId } from "./dom.js";
import { dayOf } from "./words.js";

const [BEFORE, AFTER, PFE, LIMIT] = ["#8b98a8", "#1b62b5", "#c96f00", "#b3261e"];
const MOST_BARS = 24;
// The library reads a few tags in labels.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

function draw(traces, title, layout = {}) {
  return Plotly.react(byId("chart"), traces, {
    margin: { l: 60, r: 12, t: 26, b: 28 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#3d4a5a" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "x unified",
    yaxis: { title: { text: title }, gridcolor: "#e8ecf1", zerolinecolor: "#b5c0cd", rangemode: "tozero", hoverformat: ",.0f", fixedrange: true },
    ...layout,
    xaxis: { showgrid: false, automargin: true, ...layout.xaxis },
  }, { displayModeBar: false, responsive: true });
}

// The ticket is wider when it has legs, which the library does not notice.
new ResizeObserver(() => byId("chart").data && !byId("chart").hidden && Plotly.Plots.resize(byId("chart"))).observe(byId("panel"));

export const clear = () => Plotly.purge(byId("chart"));

// The default grid runs for decades, and the chart only as far as the exposure.
const lastRow = (...columns) => Math.max(1, ...columns.map((values) => values.findLastIndex(Boolean) + 2));

function limitSteps(limits, dates) {
  const bands = Object.entries(limits).map(([pillar, limit]) => [dayOf(dates[0], pillar), limit]).sort();
  return dates.map((day) => (bands.find(([end]) => day <= end) ?? bands.at(-1))[1]);
}

export function exposure({ before, after }, nettingSet) {
  const x = after.profile.dates.slice(0, lastRow(before.profile.epe, after.profile.epe));
  const line = (name, values, color, more) => ({ x, y: values.slice(0, x.length), name, mode: "lines", line: { color, width: 2, ...more } });
  const earlier = { width: 1.3, dash: "dot" };
  const traces = [
    line("Expected exposure, before", before.profile.epe, AFTER, earlier),
    { ...line("Expected exposure, after", after.profile.epe, AFTER), fill: "tozeroy", fillcolor: "#1b62b518" },
    line("PFE, before", before.profile.pfe, PFE, earlier),
    line("PFE, after", after.profile.pfe, PFE),
  ];
  if (nettingSet.pfe_limits) traces.push(line("Limit", limitSteps(nettingSet.pfe_limits, x), LIMIT, { shape: "vh", dash: "dash", width: 1.5 }));
  return draw(traces, after.currency);
}

const bars = (x, before, after) => [
  { x, y: before, name: "Before", type: "bar", marker: { color: BEFORE } },
  { x, y: after, name: "After", type: "bar", marker: { color: AFTER } },
];

// The grid's periods are uneven, so they are summed by the calendar year in which they end.
export function byPeriod({ before, after }) {
  const ends = after.periods.ends.slice(0, lastRow(before.periods.adjustments.cva, after.periods.adjustments.cva) - 1);
  const years = [...new Set(ends.map((end) => end.slice(0, 4)))];
  const sums = ({ periods }) => years.map((year) => ends.reduce((sum, end, at) => sum + (end.startsWith(year) ? periods.adjustments.cva[at] : 0), 0));
  return draw(bars(years, sums(before), sums(after)), `CVA by year, ${after.currency}`, { xaxis: { type: "category" } });
}

function largest(names, before, after) {
  const size = (name) => Math.max(Math.abs(before.get(name) ?? 0), Math.abs(after.get(name) ?? 0));
  const kept = new Set(names.filter(size).sort((a, b) => size(b) - size(a)).slice(0, MOST_BARS));
  return names.filter((name) => kept.has(name));
}

function pairedBars(parts, labelOf, title) {
  const [before, after] = parts.map((pairs) => new Map(pairs));
  const all = [...new Set([...before.keys(), ...after.keys()])];
  const names = largest(all, before, after);
  const traces = bars(names.map((name) => plain(labelOf(name))), ...[before, after].map((values) => names.map((name) => values.get(name) ?? 0)));
  return draw(traces, names.length === MOST_BARS ? `${title}: the largest` : title, { xaxis: { type: "category" } });
}

export const byTrade = ({ before, after }) =>
  pairedBars([before, after].map((part) => part.allocation.map((share) => [share.id, share.cva])), (id) => id, `CVA, ${after.currency}`);

export function sensitivities({ before, after }) {
  const short = (pointer) => pointer.split("/").slice(2).filter((step) => !/^(zero_rates|quotes|value)$/.test(step)).join(" ").replaceAll("_", " ").replace(/ (rates|spreads) /, " ").replaceAll("~1", "/").replaceAll("~0", "~");
  const parts = [before, after].map((part) => part.sensitivities.map((risk) => [risk.input, risk.charge]));
  return pairedBars(parts, (pointer) => (pointer.startsWith("/correlations") ? `correlation ${short(pointer)}` : short(pointer)), `Charge per shift, ${after.currency}`);
}
