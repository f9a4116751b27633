// Importing a file: a dry run shows how it reads, and only then is it stored.
import { newIdempotencyKey, send } from "./api.js";
import { describe } from "./describe.js";
import { byId, element, fillTable } from "./dom.js";

const MOST_SHOWN = 100;
const TRADE_OPTIONS = ["ore_netting_set", "party", "skip_unsupported"];

const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const sizeOf = ({ count, values }) => (values ? counted(Object.keys(values).length, "value") : counted(count, "trade"));
const warningsIn = ({ warnings = [] }) => warnings.map(({ detail }) => detail);

function leftOutOf({ reading, unsupported = {} }) {
  const parts = (reading.left_out ?? []).filter(({ id }) => !(id in unsupported));
  return [...Object.entries(unsupported), ...parts.map(({ row, id, reason }) => [[row && `Row ${row}`, id].filter(Boolean).join(", "), reason])];
}

// What needs a look comes first, and is never cut short.
function showReport(name, report) {
  const { trades, values, csa, reading } = report;
  const remarks = [
    ...warningsIn(report).map((detail) => ["Warning", detail]),
    ...leftOutOf(report).map(([place, reason]) => [place, `Left out: ${reason}`]),
    ...(reading.ignored_columns ?? []).map((heading) => [heading, "This column is left out"]),
    ...(csa ? [["CSA", `Replaces the netting set's: ${JSON.stringify(csa)}`]] : []),
  ];
  const rows = trades?.map((trade) => [trade.id, describe(trade)]) ?? Object.entries(values).map(([pointer, value]) => [pointer, String(value)]);
  const rest = rows.length > MOST_SHOWN ? [["…", `and ${rows.length - MOST_SHOWN} more`]] : [];
  const table = fillTable(element("table"), [name, sizeOf(report)], [...remarks, ...rows.slice(0, MOST_SHOWN), ...rest]);
  for (const row of [...table.tBodies[0].rows].slice(0, remarks.length)) row.className = "bad";
  byId("preview").replaceChildren(table);
}

function summary(name, report) {
  const leftOut = leftOutOf(report).map(([place]) => place).filter(Boolean);
  const omitted = leftOut.length ? `Left out ${leftOut.length}: ${leftOut.slice(0, 5).join("; ")}${leftOut.length > 5 ? "; …" : "."}` : "";
  return [`Imported ${sizeOf(report)} from ${name}.`, omitted, ...warningsIn(report)].filter(Boolean).join(" ");
}

// `targets` gives the ids that are picked, by collection.
export function setUpImports(targets, onImported) {
  const dialog = byId("import-dialog");
  let [file, latest, key] = [null, 0, ""];

  async function post(isDryRun) {
    const [collection, ids] = [byId("import-target").value, targets()];
    if (!ids[collection] || !ids.markets) throw new Error("Pick a market and a netting set first.");
    const options = [...new FormData(byId("import-options"))].filter(([, value]) => value);
    const query = new URLSearchParams([...options, ...(collection === "markets" ? [] : [["market", ids.markets]]), ["dry_run", isDryRun]]);
    return (await send("POST", `v1/${collection}/${ids[collection]}/imports?${query}`, file, isDryRun ? {} : { "Idempotency-Key": key })).json();
  }

  function showTarget() {
    const [isMarket, ids] = [byId("import-target").value === "markets", targets()];
    byId("import-into").textContent = isMarket ? `Into the market ${ids.markets}` : `Into ${ids["netting-sets"]}, if each trade prices on ${ids.markets}`;
    for (const name of TRADE_OPTIONS) byId("import-options").elements[name].disabled = isMarket;
  }

  function showError(error) {
    const details = error.errors?.length ? error.errors.map((fault) => fault.detail) : [error.message];
    byId("preview").replaceChildren(element("ul", { class: "bad" }, ...details.map((detail) => element("li", {}, detail))));
  }

  async function preview() {
    const number = ++latest;
    byId("import-confirm").disabled = true;
    showTarget();
    key = newIdempotencyKey();
    if (!file) return byId("preview").replaceChildren();
    byId("preview").textContent = `Reading ${file.name}…`;
    try {
      const report = await post(true);
      if (number !== latest) return;
      showReport(file.name, report);
      byId("import-confirm").disabled = false;
    } catch (error) {
      if (number === latest) showError(error);
    }
  }

  // The netting set or the market may be another since the dialog was last open.
  byId("import").onclick = () => {
    dialog.showModal();
    preview();
  };
  byId("import-close").onclick = () => dialog.close();
  byId("import-options").onsubmit = (event) => event.preventDefault();
  byId("import-options").onchange = ({ target }) => {
    if (target.id === "file") [file] = target.files;
    preview();
  };
  byId("import-confirm").onclick = async () => {
    byId("import-confirm").disabled = true;
    try {
      const [{ name }, report] = [file, await post(false)];
      dialog.close();
      onImported(summary(name, report));
      byId("import-options").reset();
      byId("preview").replaceChildren();
      file = null;
    } catch (error) {
      showError(error);
      // With no answer it may have been stored, and the same key makes a second try safe.
      byId("import-confirm").disabled = error.status < 500;
    }
  };
  for (const name of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dragging", name === "dragover");
      if (name !== "drop") return;
      if (byId("book-dialog").open) return;
      const { files } = event.dataTransfer;
      if (files.length === 1) byId("file").files = files;
      else byId("file").value = "";
      [file] = byId("file").files;
      if (!dialog.open) dialog.showModal();
      preview();
      if (!file) showError(new Error(`That is ${files.length} files. Drop one at a time.`));
    });
  }
}
