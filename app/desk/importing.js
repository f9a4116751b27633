// Importing a file: a dry run shows how it reads, and only then is it stored.
import { send } from "./api.js";
import { byId, element, fillTable } from "./dom.js";
import { describe } from "./words.js";

const MOST_SHOWN = 100;
const ORE_OPTIONS = ["ore_netting_set", "skip_unsupported"];

export function setUpImports(targets, onImported) {
  const dialog = byId("import-dialog");
  let [file, latest] = [null, 0];

  async function post(isDryRun) {
    const collection = byId("import-target").value;
    const options = [...new FormData(byId("import-options"))].filter(([name, value]) => value && !(collection === "markets" && ORE_OPTIONS.includes(name)));
    const query = new URLSearchParams([...options, ["dry_run", isDryRun]]);
    return (await send("POST", `v1/${collection}/${targets()[collection]}/imports?${query}`, file)).json();
  }

  function showError(error) {
    const details = error.errors?.length ? error.errors.map((each) => each.detail) : [error.message];
    byId("preview").replaceChildren(element("ul", { class: "bad" }, ...details.map((detail) => element("li", {}, detail))));
  }

  async function preview() {
    const number = ++latest;
    byId("import-confirm").disabled = true;
    if (!file) return;
    byId("preview").textContent = `Reading ${file.name}…`;
    try {
      const { trades, values, unsupported = {}, csa, reading } = await post(true);
      if (number !== latest) return;
      const rows = trades?.map((trade) => [trade.id, describe(trade)]) ?? Object.entries(values).map(([pointer, value]) => [pointer, String(value)]);
      const shown = [...(reading.ignored_columns ?? []).map((heading) => [heading, "This column is left out"]), ...Object.entries(unsupported).map(([id, why]) => [id, `Left out: ${why}`]), ...(csa ? [["CSA", JSON.stringify(csa)]] : []), ...rows.slice(0, MOST_SHOWN)];
      byId("preview").replaceChildren(fillTable(element("table"), [file.name, `${rows.length} ${trades ? "trades" : "values"}`], shown));
      byId("import-confirm").disabled = false;
    } catch (error) {
      if (number === latest) showError(error);
    }
  }

  byId("import").onclick = () => dialog.showModal();
  byId("import-close").onclick = () => dialog.close();
  byId("import-options").onsubmit = (event) => event.preventDefault();
  byId("import-options").onchange = ({ target }) => {
    if (target.id === "file") [file] = target.files;
    preview();
  };
  byId("import-confirm").onclick = async () => {
    byId("import-confirm").disabled = true;
    try {
      const { count, values } = await post(false);
      dialog.close();
      onImported(`Imported ${values ? `${Object.keys(values).length} values` : `${count} trades`} from ${file.name}.`);
      byId("import-options").reset();
      byId("preview").replaceChildren();
      file = null;
    } catch (error) {
      showError(error);
    }
  };
  for (const name of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dragging", name === "dragover");
      if (name !== "drop") return;
      [file] = byId("file").files = event.dataTransfer.files;
      if (!dialog.open) dialog.showModal();
      preview();
    });
  }
}
