// The page's address names the market and the netting set, so a link or a reload opens the same pair.
import { byId, element } from "./dom.js";

const MENUS = ["market", "netting-set"];

// Fills the two menus, and returns what is wrong with the link. A menu that the link got wrong is left blank.
export function followLink(markets, nettingSets) {
  const link = new URLSearchParams(location.search);
  const strays = [...new Set(link.keys())].filter((name) => !MENUS.includes(name));
  const faults = [];
  for (const [menu, { items }] of [["market", markets], ["netting-set", nettingSets]]) {
    const [ids, named, noun] = [items.map((item) => item.id), [...new Set(link.getAll(menu))], menu.replace("-", " ")];
    const fault = !ids.length ? `No ${noun} is stored yet. Run \`xva demo\`, or store one through the API.`
      : named.length > 1 ? `The link names several: ${named.join(", ")}. Pick one ${noun} above.`
      : named.length && !ids.includes(named[0]) ? `There is no ${noun} “${named[0]}”, which the link names. Pick one above.`
      : !named.length && strays.length ? `The link has ${strays.join(", ")} but no ${menu}. Pick a ${noun} above.`
      : "";
    const blank = fault ? [element("option", { value: "", hidden: "" }, "Pick one")] : [];
    byId(menu).replaceChildren(...blank, ...ids.map((id) => element("option", {}, id)));
    byId(menu).value = fault ? "" : (named[0] ?? ids[0]);
    if (fault) faults.push(fault);
  }
  return faults;
}

export const updateLink = () => history.replaceState(null, "", `?${new URLSearchParams(MENUS.map((menu) => [menu, byId(menu).value]))}`);
