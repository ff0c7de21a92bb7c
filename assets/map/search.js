// The search box, for vessels and places. It asks the worker, and so finds vessels that are off the screen.

/** @import {Query} from "./address.js" */
/** @typedef {{query: Query, name: string, aside: string}} Found */
import * as api from "./api.js";
import * as clock from "./clock.js";
import * as places from "./places.js";
import { count, element, joined, label, make, nineDigits, write } from "./text.js";

const FIRST_LIMIT = 30;
const TYPING_PAUSE_MS = 120;
/** More are fetched once the list is scrolled this near to its end. */
const NEAR_END_PX = 60;

/**
 * Gives the best first, and how many more there are.
 * @type {(typed: string, limit: number) => Promise<{found: Found[], more: number}>}
 */
async function find(typed, limit) {
  const upper = typed.trim().toUpperCase();
  const { vessels, matched } = await api.vessels({ order: "name", limit: String(limit), ...(upper && { q: typed }) });
  const named = places.all().filter(({ name }) => name.toUpperCase().includes(upper)).sort((a, b) => a.name.localeCompare(b.name));
  const found = [
    ...named.slice(0, limit).map(({ name, isZone }) => ({ query: { board: name }, name, aside: isZone ? "Zone" : "Gate" })),
    ...vessels.map((vessel) => ({
      query: { mmsi: String(vessel.mmsi) },
      name: label(vessel),
      aside: joined(clock.isUnheard(vessel) && `heard ${clock.ago(vessel.last_heard)}`, vessel.name && nineDigits(vessel.mmsi)),
    })),
  ];
  const fit = (/** @type {Found} */ { name, query }) =>
    Math.min(...[name.toUpperCase(), query.mmsi ?? "?"].map((it) => (it === upper ? 0 : it.startsWith(upper) ? 1 : 2)));
  return { found: found.sort((a, b) => fit(a) - fit(b)), more: matched + named.length - found.length };
}

/** @param {(query: Query) => void} onChoose */
export function listen(onChoose) {
  const input = /** @type {HTMLInputElement} */ (element("search"));
  const [results, list] = [element("results"), element("found")];
  /** @type {Found[]} */
  let found = [];
  let active = 0;
  /** The text and the limit that `found` is for, and how many that left out. */
  let [answered, limit, more] = ["", FIRST_LIMIT, 0];
  let timer = 0;

  const open = (/** @type {boolean} */ shown) => {
    results.hidden = !shown;
    input.ariaExpanded = String(shown);
  };
  const activate = (/** @type {number} */ index) => {
    active = found.length ? (index + found.length) % found.length : 0;
    [...list.children].forEach((option, at) => (option.ariaSelected = String(at === active)));
    input.setAttribute("aria-activedescendant", list.children[active]?.id ?? "");
  };
  const choose = (/** @type {Found | undefined} */ chosen) => {
    if (!chosen) return;
    input.value = "";
    element("map").focus();
    onChoose(chosen.query);
  };
  /** @type {(one: Found, index: number) => HTMLElement} */
  const option = (one, index) => {
    const item = make("li", make("b", one.name), make("span", one.aside));
    return Object.assign(item, { id: `found-${index}`, role: "option", onclick: () => choose(one) });
  };
  const ask = async (most = FIRST_LIMIT) => {
    const typed = input.value;
    const answer = await find(typed, most).catch(() => undefined);
    if (typed !== input.value || document.activeElement !== input) return;
    [found, more, answered, limit] = [answer?.found ?? [], answer?.more ?? 0, typed, most];
    const none = answer ? "No such vessel or place" : "The worker does not answer";
    const advice = limit < api.MAX_VESSELS ? "scroll on, or type more" : "type more";
    write("found-note", !found.length ? none : more ? `${count(more)} more: ${advice}` : "");
    list.replaceChildren(...found.map(option));
    open(true);
    activate(most === FIRST_LIMIT ? 0 : active);
    if (most === FIRST_LIMIT) list.scrollTop = 0;
  };

  input.addEventListener("focus", () => ask());
  input.addEventListener("blur", () => open(false));
  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = window.setTimeout(() => ask(), TYPING_PAUSE_MS);
  });
  list.addEventListener("scroll", () => {
    if (!more || limit === api.MAX_VESSELS || list.scrollHeight - list.scrollTop - list.clientHeight > NEAR_END_PX) return;
    more = 0;
    ask(Math.min(4 * limit, api.MAX_VESSELS));
  });
  // The box keeps the focus, or the list would close before the click.
  results.addEventListener("mousedown", (event) => event.preventDefault());
  input.addEventListener("keydown", async (event) => {
    if (event.key === "ArrowDown" || event.key === "ArrowUp") {
      event.preventDefault();
      activate(active + (event.key === "ArrowDown" ? 1 : -1));
      list.children[active]?.scrollIntoView({ block: "nearest" });
    } else if (event.key === "Escape") {
      element("map").focus();
    } else if (event.key === "Enter") {
      if (answered !== input.value) await ask();
      if (answered === input.value) choose(found[active]);
    }
  });
}
