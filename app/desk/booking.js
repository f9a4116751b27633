// Booking the ticket. Tenors and par would be read anew on every market, so they are fixed first.
import { send } from "./api.js";
import { byId } from "./dom.js";
import { field, readFields, showFaults } from "./fields.js";
import { addTenor, dayOf, label, percent } from "./words.js";

const SPOT_LAGS = { "GBP-SONIA": 0, "CAD-CORRA": 1, "AUD-AONIA": 1 };
const DATES = ["start", "maturity", "expiry", "delivery", "date", "dates", "exercise_dates", "break_date"];

function spotOf(terms, market) {
  const index = terms.index ?? terms.receive?.index;
  let lag = terms.commodity || terms.inflation ? 0 : terms.receive?.currency ? 2 : (market.indices?.[index]?.fixing_days ?? SPOT_LAGS[index] ?? 2);
  let day = market.as_of;
  while (lag > 0) {
    day = addTenor(day, "1D");
    if (new Date(day).getUTCDay() % 6) lag--;
  }
  return day;
}

function* openTerms(terms, pointer, market, priced) {
  const hasStart = "maturity" in terms ? !terms.type?.endsWith("forward") : terms.type === "fra";
  const start = hasStart && dayOf(spotOf(terms, market), terms.start ?? "0D");
  for (const [name, value] of Object.entries({ ...(hasStart && { start }), ...terms })) {
    const at = { pointer: `${pointer}/${name}`, name: label([...pointer.split("/").filter((step) => /^\D/.test(step)), name].join(" ")) };
    if (value === "par") {
      yield { ...at, kind: "number", value: percent(priced[name], 8) };
    } else if (DATES.includes(name)) {
      const days = [value].flat().map((each) => (name === "start" ? start : dayOf(name === "maturity" && start ? start : market.as_of, each)));
      yield { ...at, kind: "pillar", value: days.join(", "), isList: Array.isArray(value) ? "always" : "" };
    } else if (typeof value === "object" && name !== "notional") {
      yield* openTerms(value, at.pointer, market, priced);
    }
  }
}

// `priced` is the trade's row of a what-if. It gives the id under which it was booked, or null.
export function book(trade, priced, market, setId) {
  const [dialog, fields] = [byId("book-dialog"), byId("book-fields")];
  const id = `T-${new Date().toISOString().replace(/\D/g, "").slice(0, 14)}`;
  const terms = [{ pointer: "/id", name: "Trade id", value: id }, ...openTerms(trade, "", market, priced)];
  fields.replaceChildren(...terms.map((each) => field({ ...each, isRequired: true })));
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(null);
    byId("book-close").onclick = () => dialog.close();
    dialog.querySelector("form").onsubmit = async (event) => {
      event.preventDefault();
      byId("book-confirm").disabled = true;
      try {
        const fixed = readFields(fields, structuredClone(trade));
        await send("POST", `v1/netting-sets/${setId}/trades`, fixed);
        resolve(fixed.id);
        dialog.close();
      } catch (error) {
        const errors = error.errors?.length ? error.errors : [{ pointer: "", detail: error.message }];
        const elsewhere = showFaults(fields, errors);
        if (elsewhere.length) showFaults(fields, elsewhere.map((each) => ({ ...each, pointer: "/id" })));
      } finally {
        byId("book-confirm").disabled = false;
      }
    };
  });
}
