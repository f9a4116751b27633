// Puts the page together: whenever an input changes, the quote and the open tab are priced again.
import { asCurl, get, Line, send } from "./api.js";
import { book } from "./booking.js";
import { readChanges, showCredit, showCsa, showTrades } from "./changes.js";
import * as charts from "./charts.js";
import { byId, element, say } from "./dom.js";
import { showFaults } from "./fields.js";
import { setUpImports } from "./importing.js";
import { showComparison, showQuote } from "./quote.js";
import { listTypes, readTicket, showTicket } from "./ticket.js";
import { describe } from "./words.js";

const TABS = {
  Exposure: { part: "profile", draw: charts.exposure },
  "CVA by period": { part: "periods", draw: charts.byPeriod },
  "CVA by trade": { part: "allocation", draw: charts.byTrade, isLong: true },
  Sensitivities: { part: "sensitivities", draw: charts.sensitivities, isLong: true },
  Compare: { part: "results" },
};
const PAUSE_BEFORE_QUOTE = 60;
const state = { tab: "Exposure", kept: [], loads: 0 };
const progress = {};
const [quoteLine, detailLine] = ["quote", "detail"].map((name) => new Line((done) => showProgress(name, done)));

function showProgress(name, done) {
  progress[name] = done;
  const shown = progress.quote ?? progress.detail ?? null;
  byId("job").hidden = shown === null;
  byId("job").firstElementChild.value = shown ?? 0;
}

function report(error) {
  const elsewhere = showFaults(byId("inputs"), error?.errors ?? []);
  say("problem", error?.errors?.length ? elsewhere.map((each) => `${each.pointer}: ${each.detail}`).join(" ") : (error?.message ?? ""));
}

const guarded = (action) => (event) => action(event).catch(report);
const hasBreakEven = ({ add }) => add.length === 1 && add[0].type === "swap" && !("desk_npv" in add[0]);

function question() {
  if (!state.nettingSet) throw new Error("Pick a market and a netting set first.");
  let id = "NEW";
  while (state.nettingSet.trades.some((trade) => trade.id === id)) id += "-1";
  const [add, [changes, words]] = [readTicket(id), readChanges(state.market, state.nettingSet)];
  const request = { market: byId("market").value, netting_set: byId("netting-set").value, add, ...changes };
  return { request: { ...request, include: hasBreakEven(request) ? ["break_even"] : [] }, title: [request.netting_set, ...add.map(describe), ...words].join(" · ") };
}

function detailQuestion() {
  if (state.tab !== "Compare") return ["v1/what-if", { ...question().request, include: [TABS[state.tab].part] }];
  const alternatives = state.kept.map(({ request: { market, include, ...changes } }, at) => ({ name: `alternative-${at + 1}`, ...changes }));
  return ["v1/comparisons", { market: byId("market").value, alternatives, include: alternatives.every(hasBreakEven) ? ["break_even"] : [] }];
}

function markStale() {
  for (const line of [quoteLine, detailLine]) line.stop();
  for (const id of ["headline", "parts", "panel"]) byId(id).classList.add("stale");
  state.detail = null;
  clearTimeout(state.timer);
}

async function priceQuote() {
  markStale();
  const answer = await quoteLine.ask("v1/what-if", question().request);
  if (!answer) return;
  report(null);
  showQuote(answer);
  for (const id of ["headline", "parts"]) byId(id).classList.remove("stale");
  await priceDetail();
}

async function priceDetail() {
  const { draw, isLong } = TABS[state.tab];
  detailLine.stop();
  state.detail = null;
  byId("panel").classList.add("stale");
  byId("chart").hidden = !draw;
  byId("comparison").hidden = Boolean(draw);
  if (draw || state.kept.length) {
    const answer = await detailLine.ask(...detailQuestion(), { isLong });
    if (!answer) return;
    state.detail = answer;
  }
  if (draw) await draw(state.detail, state.nettingSet);
  else showComparison(state.detail, state.kept.map((each) => each.title), (position) => state.kept.splice(position, 1) && priceDetail().catch(report));
  byId("panel").classList.remove("stale");
}

function openTab(name) {
  state.tab = name;
  for (const button of byId("tabs").children) {
    button.setAttribute("aria-selected", button.textContent === name);
    button.tabIndex = button.textContent === name ? 0 : -1;
  }
  byId("panel").setAttribute("aria-label", name);
  if (state.nettingSet) priceDetail().catch(report);
}

async function load({ isAnotherSet = false } = {}) {
  const number = ++state.loads;
  markStale();
  state.nettingSet = null;
  const [market, nettingSet] = await Promise.all([get(`v1/markets/${byId("market").value}`), get(`v1/netting-sets/${byId("netting-set").value}`)]);
  if (number !== state.loads) return;
  Object.assign(state, { market, nettingSet });
  byId("context").textContent = `${nettingSet.counterparty} · ${nettingSet.csa ? "with a CSA" : "no CSA"} · as of ${market.as_of}`;
  showTicket(market, nettingSet);
  showTrades(nettingSet, { isAnotherSet });
  if (isAnotherSet) {
    byId("csa-kind").value = "stored";
    showCsa(nettingSet);
    showCredit();
  }
  await priceQuote();
}

async function download(format) {
  if (!state.detail) throw new Error("There is nothing to download until this tab has been priced.");
  const reply = await send("POST", `v1/exports?format=${format}${format === "csv" ? `&table=${TABS[state.tab].part}` : ""}`, state.detail);
  const href = URL.createObjectURL(await reply.blob());
  element("a", { href, download: /filename="(.*)"/.exec(reply.headers.get("Content-Disposition"))[1] }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

async function copyCurl() {
  const command = asCurl(...(state.tab === "Compare" && state.kept.length ? detailQuestion() : ["v1/what-if", question().request]));
  // There is no clipboard on plain HTTP from another machine.
  const isCopied = await navigator.clipboard?.writeText(command).then(() => true, () => false);
  say("notice", isCopied ? "Copied the request as curl." : command);
}

async function bookTicket() {
  const { request } = question();
  if (!request.add.length) throw new Error("There is no trade on the ticket.");
  const { market, netting_set, add } = request;
  const answer = await quoteLine.ask("v1/what-if", { market, netting_set: { counterparty: state.nettingSet.counterparty, collateral_groups: state.nettingSet.collateral_groups }, add, settings: { paths: 16, grid: ["1D"] }, include: ["trades"] });
  const id = answer && (await book(add[0], answer.after.trades[0], state.market, netting_set));
  if (id) say("notice", `Booked ${id} in ${netting_set}.`);
  await load();
}

function listen() {
  byId("inputs").addEventListener("input", ({ target }) => {
    if (!state.nettingSet) return;
    if (target.id === "trade-filter") return showTrades(state.nettingSet);
    if (target.id === "trade-type") showTicket(state.market, state.nettingSet);
    if (target.id === "csa-kind") showCsa(state.nettingSet);
    say("notice", "");
    markStale();
    state.timer = setTimeout(guarded(priceQuote), PAUSE_BEFORE_QUOTE);
  });
  byId("ticket").onsubmit = (event) => event.preventDefault();
  byId("market").onchange = guarded(() => load());
  byId("netting-set").onchange = guarded(() => load({ isAnotherSet: true }));
  byId("keep").onclick = guarded(async () => state.kept.push(question()) && openTab("Compare"));
  byId("book").onclick = guarded(bookTicket);
  byId("curl").onclick = guarded(copyCurl);
  for (const format of ["csv", "xlsx"]) byId(format).onclick = guarded(() => download(format));
  byId("cancel").onclick = () => {
    for (const line of [quoteLine, detailLine]) line.stop();
    say("notice", "Cancelled.");
  };
  byId("tabs").append(...Object.keys(TABS).map((name) => Object.assign(element("button", { role: "tab", "aria-controls": "panel" }, name), { onclick: () => openTab(name) })));
  byId("tabs").onkeydown = ({ key, target }) => {
    const next = { ArrowRight: target.nextElementSibling, ArrowLeft: target.previousElementSibling }[key];
    next?.focus();
    next?.click();
  };
  openTab(state.tab);
  setUpImports(
    () => ({ markets: byId("market").value, "netting-sets": byId("netting-set").value }),
    (words) => {
      say("notice", words);
      load().catch(report);
    },
  );
}

async function start() {
  listen();
  const [openapi, markets, sets] = await Promise.all(["openapi.json", "v1/markets", "v1/netting-sets"].map(get));
  listTypes(openapi);
  const wanted = new URLSearchParams(location.search);
  for (const [id, { items }] of [["market", markets], ["netting-set", sets]]) {
    byId(id).replaceChildren(...items.map((each) => element("option", each.id === wanted.get(id) ? { selected: "" } : {}, each.id)));
    if (!items.length) throw new Error(`No ${id.replace("-", " ")} is stored yet. Run \`xva demo\`, or store one through the API.`);
  }
  await load({ isAnotherSet: true });
}

start().catch(report);
