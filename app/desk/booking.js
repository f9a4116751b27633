// Booking a quote. Its tenors and par are fixed, the result is priced again and shown, and that very change is stored.
import { get, Line, newIdempotencyKey, send } from "./api.js";
import { showDeal } from "./deal.js";
import { byId, element, say } from "./dom.js";
import { field, readFields, showFaults } from "./fields.js";
import { percent, quotedRate } from "./words.js";

class StaleQuote extends Error {
  constructor(what) {
    super(`Nothing was booked: the ${what} has changed since the quote. It is priced again: check it, then book.`);
  }
}

const line = new Line(() => {});
const isNested = (value) => value !== null && typeof value === "object";
const hasPar = (terms) => Object.entries(terms).some(([name, value]) => (isNested(value) ? hasPar(value) : isPar(name, value)));
const isPar = (name, value) => value === "par" && ["fixed_rate", "rate", "spread"].includes(name);
const withoutPar = (trade, priced) => JSON.parse(JSON.stringify(trade, (name, value) => (isPar(name, value) ? priced[name === "spread" ? name : "fixed_rate"] : value)));
const termAt = (trade, path) => path.reduce((terms, step) => terms[step], trade);

function atRate(trade, { rate, path }) {
  const copy = structuredClone(trade);
  termAt(copy, path.slice(0, -1))[path.at(-1)] = rate;
  return copy;
}

async function post({ request, answer }, add, options, headers = {}) {
  const query = new URLSearchParams({ market: request.market, ...options });
  const version = { "If-Match": `"${answer.before.provenance.netting_set}"` };
  const change = { add, remove: request.remove, csa: request.csa };
  return (await send("POST", `v1/netting-sets/${request.netting_set}/changes?${query}`, change, { ...version, ...headers })).json();
}

async function checkMarket({ request, answer }) {
  const { items } = await get("v1/markets");
  if (items.find(({ id }) => id === request.market)?.digest !== answer.before.provenance.market) throw new StaleQuote("market");
}

// The trades as they will be stored, and the what-if of just those. It is null if a later call has overtaken it.
async function dealOf(quote, breakEven) {
  const quoted = quote.request.add.map((trade) => (breakEven ? atRate(trade, breakEven) : trade));
  const { added } = await post(quote, quoted, { fix_dates: true, dry_run: true });
  const answer = await line.ask("v1/what-if", { ...quote.request, add: added, include: hasPar(added) ? ["trades"] : [] });
  if (!answer) return null;
  for (const input of ["netting_set", "market"]) {
    if (answer.before.provenance[input] !== quote.answer.before.provenance[input]) throw new StaleQuote(input.replace("_", " "));
  }
  return { add: added.map((trade) => withoutPar(trade, answer.after.trades?.find(({ id }) => id === trade.id))), answer };
}

// A swap at par is quoted by its break-even rate. One with a rate of its own is quoted by the charge.
function showRates({ request, answer }) {
  byId("book-rate").parentElement.hidden = !answer.break_even;
  byId("book-rate").replaceChildren();
  if (!answer.break_even) return;
  const { text, path, place } = quotedRate(answer.break_even);
  const own = termAt(request.add[0], path) ?? 0;
  const rates = [
    element("option", { value: "break-even" }, `Break-even, ${text}${place && ` on ${place.toLowerCase()}`}`),
    element("option", { value: "ticket" }, own === "par" ? "Par, without the charge" : `The ticket's ${percent(own, 8)}`),
  ];
  byId("book-rate").append(...(own === "par" ? rates : rates.reverse()));
}

// It gives `booked` or `refused`, in words, or neither if the trader went back.
export function book(quote, isCurrent) {
  const [dialog, fields, confirm] = ["book-dialog", "book-fields", "book-confirm"].map(byId);
  const { request } = quote;
  const id = `T-${new Date().toISOString().replace(/\D/g, "").slice(0, 14)}`;
  fields.replaceChildren(...request.add.map(() => field({ pointer: "/add/0/id", name: "Trade id", value: id, isRequired: true })));
  showRates(quote);
  // `unanswered` is a booking that was sent and may have been stored. Only that same request may follow it.
  let [deal, unanswered, outcome, latest, isSending] = [null, null, {}, 0, false];

  function close(result) {
    outcome = result;
    dialog.close();
  }

  function lock(isLocked) {
    for (const input of dialog.querySelectorAll("input, select")) input.disabled = isLocked;
  }

  function fail(error) {
    if (error instanceof StaleQuote) return close({ refused: error.message });
    if (error.status === 412 && !unanswered) return close({ refused: new StaleQuote("netting set").message });
    if (error.status === 412) return close({});
    const elsewhere = error.errors?.length ? showFaults(fields, error.errors).map(({ detail }) => detail).join(" ") : error.message;
    say("book-problem", unanswered ? `${elsewhere} It may have been booked. Book again to find out: it cannot be stored twice.` : elsewhere);
  }

  async function prepare() {
    const number = ++latest;
    [deal, confirm.disabled, confirm.textContent] = [null, true, "Book"];
    say("book-problem", "");
    byId("deal").replaceChildren(element("p", { class: "note" }, "Pricing it as it will be stored…"));
    try {
      const prepared = await dealOf(quote, byId("book-rate").value === "break-even" ? quotedRate(quote.answer.break_even) : null);
      if (number !== latest) return;
      if (!prepared) return prepare();
      deal = prepared;
      showDeal(quote, deal);
      [confirm.disabled, confirm.textContent] = [false, deal.answer.after.limits?.first_breach ? "Book despite the breach" : "Book"];
    } catch (error) {
      if (number !== latest) return;
      byId("deal").replaceChildren();
      fail(error);
    }
  }

  async function store() {
    const { add } = unanswered ?? readFields(fields, structuredClone({ add: deal.add }));
    if (!unanswered) {
      await checkMarket(quote);
      if (!isCurrent()) throw new StaleQuote("ticket");
    }
    const key = unanswered?.key ?? newIdempotencyKey();
    try {
      await post(quote, add, {}, { "Idempotency-Key": key });
    } catch (error) {
      if (!(error.status < 500)) unanswered = { add, key };
      throw error;
    }
    const done = [...add.map((trade) => `booked ${trade.id}`), request.remove && `unwound ${request.remove.join(", ")}`, "csa" in request && "changed the CSA"];
    close({ booked: `${done.filter(Boolean).join(", ").replace(/^./, (first) => first.toUpperCase())} in ${request.netting_set}.` });
  }

  function sending(isOn) {
    isSending = confirm.disabled = byId("book-close").disabled = isOn;
    lock(isOn || Boolean(unanswered));
  }

  byId("book-rate").onchange = prepare;
  byId("book-close").onclick = () => dialog.close();
  dialog.oncancel = (event) => {
    if (isSending) event.preventDefault();
  };
  // The Enter that opened the dialog must not confirm it too, if it is held down.
  dialog.onkeydown = (event) => {
    if (event.key === "Enter" && event.repeat) event.preventDefault();
  };
  let stored = Promise.resolve();
  dialog.querySelector("form").onsubmit = (event) => {
    event.preventDefault();
    if (!deal || isSending) return;
    say("book-problem", "");
    showFaults(fields, []);
    sending(true);
    stored = store().catch(fail).finally(() => sending(false));
  };
  lock(false);
  dialog.showModal();
  fields.querySelector("input")?.focus();
  prepare();
  return new Promise((resolve) => {
    // A browser lets a second Escape close the dialog whatever the page says, so the booking may still be on its way.
    dialog.onclose = async () => {
      latest++;
      line.stop();
      await stored;
      const what = unanswered?.add[0]?.id ?? "the change";
      resolve(unanswered && !outcome.booked ? { refused: `The booking got no answer, and may have been stored. Look for ${what} in ${request.netting_set} before you book again.` } : outcome);
    };
  });
}
