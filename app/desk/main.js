// Puts the page together: whenever an input changes, the quote and the open tab are priced again.
import { asCurl, get, getVersion, Line, send } from "./api.js";
import { book } from "./booking.js";
import { clearUnwinds, dropMissingUnwinds, readChanges, showCredit, showCsa, showTrades, widenedCredit } from "./changes.js";
import * as charts from "./charts.js";
import { describe } from "./describe.js";
import { byId, element, say } from "./dom.js";
import { showFaults } from "./fields.js";
import { clearFlows, flowsRequest, listFlowTrades, showFlows } from "./flows.js";
import { setUpImports } from "./importing.js";
import { followLink, updateLink } from "./link.js";
import { clearQuote, showComparison, showQuote } from "./quote.js";
import { listTypes, readTicket, showTicket } from "./ticket.js";

const TABS = {
  Exposure: { part: "profile", draw: charts.exposure },
  "CVA by period": { part: "periods", draw: charts.byPeriod },
  "CVA by trade": { part: "allocation", draw: charts.byTrade, isLong: true },
  Sensitivities: { part: "sensitivities", draw: charts.sensitivities, isLong: true },
  "Cash flows": { part: "cash_flows" },
  Compare: { part: "results" },
};
const SWAPS = ["swap", "multi_leg", "basis_swap", "cross_currency_swap", "inflation_swap"];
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
  say("problem", error?.errors?.length ? elsewhere.map((fault) => `${fault.pointer}: ${fault.detail}`).join(" ") : (error?.message ?? ""));
}

const guarded = (action) => (event) => action(event).catch(report);

// The service solves for the one term that is par, or else for the one fixed rate.
function hasBreakEven({ add: [trade, ...others] }) {
  if (!trade || others.length || !SWAPS.includes(trade.type) || "desk_npv" in trade) return false;
  const legs = trade.legs ?? [trade, trade.receive, trade.pay].filter(Boolean);
  const rates = legs.map((leg) => leg.fixed_rate ?? leg.rate ?? (leg.type === "inflation" ? 0 : null));
  return [...rates, ...legs.map(({ spread }) => spread)].includes("par") || rates.filter((rate) => typeof rate === "number").length === 1;
}

function whyNoRate(request) {
  if (hasBreakEven(request)) return "No rate pays for this change";
  return SWAPS.includes(request.add[0]?.type) && !("desk_npv" in request.add[0]) ? "Write par for one rate or spread" : "For a swap with no desk NPV";
}

function question() {
  if (!state.nettingSet) throw new Error("Pick a market and a netting set first.");
  let id = "NEW";
  while (state.nettingSet.trades.some((trade) => trade.id === id)) id += "-1";
  const { changes, widening, words } = readChanges(state.nettingSet);
  const add = readTicket(id);
  const request = { market: byId("market").value, netting_set: byId("netting-set").value, add, ...changes, ...widenedCredit(state.market, widening) };
  return { request: { ...request, include: hasBreakEven(request) ? ["break_even"] : [] }, widening, title: [request.netting_set, ...add.map(describe), ...words].join(" · ") };
}

function detailQuestion() {
  if (state.tab === "Cash flows") return ["v1/xva", flowsRequest(question().request, state.nettingSet)];
  if (state.tab !== "Compare") return ["v1/what-if", { ...question().request, include: [TABS[state.tab].part] }];
  const alternatives = state.kept.map(({ request: { market, include, ...changes }, widening }, at) => ({ name: `alternative-${at + 1}`, ...changes, ...widenedCredit(state.market, widening) }));
  return ["v1/comparisons", { market: byId("market").value, alternatives, include: alternatives.every(hasBreakEven) ? ["break_even"] : [] }];
}

const hasQuestionOfItsOwn = () => (state.tab === "Compare" ? state.kept.length : state.tab === "Cash flows" && detailQuestion()[1]);

// Only the answer to what is on the page now can be booked.
function setQuote(quote) {
  state.quote = quote;
  byId("book").disabled = !quote;
}

function markStale() {
  for (const line of [quoteLine, detailLine]) line.stop();
  for (const id of ["headline", "parts", "panel"]) byId(id).classList.add("stale");
  setQuote(null);
  state.detail = null;
  clearTimeout(state.timer);
}

function listKept(answer) {
  showComparison(answer, state.kept.map(({ title }) => title), (position) => state.kept.splice(position, 1) && openTab("Compare"));
}

function clearDetail() {
  charts.clear();
  clearFlows();
  listKept(null);
}

function clearFigures() {
  markStale();
  clearQuote();
  clearDetail();
}

function failQuote(error) {
  clearFigures();
  report(error);
}

function failDetail(error) {
  clearDetail();
  report(error);
}

// A change may cost more than any rate pays for. It still has a charge.
async function askWithRates(line, path, request, options) {
  try {
    return await line.ask(path, request, options);
  } catch (error) {
    if (!request.include.includes("break_even") || !error.errors?.some(({ pointer }) => pointer === "/include")) throw error;
    return line.ask(path, { ...request, include: [] }, options);
  }
}

// Which of the two was replaced in the store after the page read it.
const outdated = ({ before }) => Object.keys(state.digests).find((input) => state.digests[input] && state.digests[input] !== before.provenance[input])?.replace("_", " ");

function readAgain(what, isFresh) {
  if (isFresh) throw new Error(`The ${what} changed again while it was priced. Change any input to try once more.`);
  return load({ notice: `The ${what} had changed in the store, so it was read again.` }).catch(failQuote);
}

async function priceQuote({ isFresh = false } = {}) {
  markStale();
  const { request, widening } = question();
  const answer = await askWithRates(quoteLine, "v1/what-if", request).catch((error) => {
    // The list offers only trades that were there, so one of them has gone since.
    if (isFresh || !error.errors?.some(({ pointer }) => pointer.startsWith("/remove/"))) throw error;
    return readAgain("netting set");
  });
  if (!answer) return;
  if (outdated(answer)) return readAgain(outdated(answer), isFresh);
  report(null);
  showQuote(answer, whyNoRate(request));
  setQuote({ request, answer, widening, nettingSet: state.nettingSet });
  for (const id of ["headline", "parts"]) byId(id).classList.remove("stale");
  await priceDetail({ isFresh }).catch(failDetail);
}

async function priceDetail({ isFresh = false } = {}) {
  const { draw, isLong } = TABS[state.tab];
  detailLine.stop();
  state.detail = null;
  byId("panel").classList.add("stale");
  if (draw || hasQuestionOfItsOwn()) {
    const answer = await askWithRates(detailLine, ...detailQuestion(), { isLong });
    if (!answer) return;
    if (draw && outdated(answer)) return readAgain(outdated(answer), isFresh);
    state.detail = answer;
  }
  if (draw) await draw(state.detail, state.nettingSet);
  else if (state.tab === "Cash flows") showFlows(state.detail);
  else listKept(state.detail);
  byId("panel").classList.remove("stale");
}

function openTab(name) {
  state.tab = name;
  for (const button of byId("tabs").children) {
    button.setAttribute("aria-selected", button.textContent === name);
    button.tabIndex = button.textContent === name ? 0 : -1;
  }
  byId("panel").setAttribute("aria-label", name);
  byId("chart").hidden = !TABS[name].draw;
  byId("flows").hidden = name !== "Cash flows";
  byId("comparison").hidden = name !== "Compare";
  clearDetail();
  if (state.quote) report(null);
  if (state.nettingSet) priceDetail().catch(failDetail);
}

function resetChanges(nettingSet) {
  clearUnwinds();
  byId("csa-kind").value = "stored";
  showCsa(nettingSet);
  showCredit();
}

async function load({ notice = "" } = {}) {
  const number = ++state.loads;
  const [marketId, setId] = [byId("market").value, byId("netting-set").value];
  clearFigures();
  state.nettingSet = null;
  byId("context").textContent = "";
  say("notice", notice);
  if (!marketId || !setId) throw new Error("Pick a market and a netting set first.");
  updateLink();
  const versions = await Promise.all([`v1/markets/${marketId}`, `v1/netting-sets/${setId}`].map(getVersion)).catch((error) => {
    if (number === state.loads) throw error;
  });
  if (number !== state.loads) return;
  const [[market, marketDigest], [nettingSet, setDigest]] = versions;
  Object.assign(state, { market, nettingSet, digests: { netting_set: setDigest, market: marketDigest } });
  byId("context").textContent = `${nettingSet.counterparty} · ${nettingSet.csa ? "with a CSA" : "no CSA"} · as of ${market.as_of}`;
  if (state.changesFor !== setId) resetChanges(nettingSet);
  state.changesFor = setId;
  const missing = dropMissingUnwinds(nettingSet);
  if (missing.length) say("notice", `${notice} No longer in ${setId}, and so not unwound: ${missing.join(", ")}.`.trim());
  showTicket(market, nettingSet);
  showTrades(nettingSet);
  listFlowTrades(nettingSet);
  await priceQuote({ isFresh: true });
}

async function download(format) {
  if (!state.detail) throw new Error("There is nothing to download until this tab has been priced.");
  const reply = await send("POST", `v1/exports?format=${format}${format === "csv" ? `&table=${TABS[state.tab].part}` : ""}`, state.detail);
  const href = URL.createObjectURL(await reply.blob());
  element("a", { href, download: /filename="(.*)"/.exec(reply.headers.get("Content-Disposition"))[1] }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

async function copyCurl() {
  const command = asCurl(...(hasQuestionOfItsOwn() ? detailQuestion() : ["v1/what-if", question().request]));
  // There is no clipboard on plain HTTP from another machine.
  const isCopied = await navigator.clipboard?.writeText(command).then(() => true, () => false);
  say("notice", isCopied ? "Copied the request as curl." : command);
}

async function bookQuote() {
  const { quote } = state;
  const { add, remove, csa } = quote.request;
  if (!add.length && !remove && csa === undefined) throw new Error("There is nothing to book: no trade, no unwind and no new CSA.");
  const { booked, refused } = await book(quote, () => state.quote === quote);
  if (booked) state.changesFor = null;
  if (booked || refused) await load({ notice: booked }).catch(failQuote);
  if (refused) say("problem", `${refused} ${byId("problem").textContent}`.trim());
}

function listen() {
  byId("inputs").addEventListener("input", ({ target }) => {
    if (!state.nettingSet) return;
    if (target.id === "trade-filter") return showTrades(state.nettingSet);
    if (target.id === "trade-type") showTicket(state.market, state.nettingSet);
    if (target.id === "csa-kind") showCsa(state.nettingSet);
    say("notice", "");
    markStale();
    state.timer = setTimeout(() => priceQuote().catch(failQuote), PAUSE_BEFORE_QUOTE);
  });
  byId("ticket").onsubmit = (event) => event.preventDefault();
  for (const id of ["market", "netting-set"]) byId(id).onchange = () => load().catch(failQuote);
  byId("flows-trade").onchange = () => openTab("Cash flows");
  byId("keep").onclick = guarded(async () => state.kept.push(question()) && openTab("Compare"));
  byId("book").onclick = guarded(bookQuote);
  byId("curl").onclick = guarded(copyCurl);
  for (const format of ["csv", "xlsx"]) byId(format).onclick = guarded(() => download(format));
  byId("cancel").onclick = () => {
    detailLine.stop();
    if (state.quote) clearDetail();
    else clearFigures();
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
    (notice) => load({ notice }).catch(failQuote),
  );
}

async function start() {
  listen();
  const [openapi, markets, sets] = await Promise.all(["openapi.json", "v1/markets", "v1/netting-sets"].map(get));
  listTypes(openapi);
  const faults = followLink(markets, sets);
  if (faults.length) throw new Error(faults.join(" "));
  await load();
}

start().catch(failQuote);
