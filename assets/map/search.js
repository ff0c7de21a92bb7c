// The search box. It asks the worker, and so finds vessels that are off the screen.

/** @import {Summary} from "./api.js" */
import * as api from "./api.js";
import { count, element, label, make, nineDigits, speed, write } from "./text.js";

const MAX_SHOWN = 8;
const TYPING_PAUSE_MS = 120;

/** @param {(mmsi: number) => void} onChoose */
export function listen(onChoose) {
  const input = /** @type {HTMLInputElement} */ (element("search"));
  const list = element("found");
  /** @type {Summary[]} */
  let found = [];
  let active = 0;
  /** The text that `found` is for. */
  let answered = "";
  let timer = 0;

  const open = (/** @type {boolean} */ shown) => {
    element("results").hidden = !shown;
    input.ariaExpanded = String(shown);
  };
  const activate = (/** @type {number} */ index) => {
    active = found.length ? (index + found.length) % found.length : 0;
    [...list.children].forEach((option, at) => (option.ariaSelected = String(at === active)));
    input.setAttribute("aria-activedescendant", list.children[active]?.id ?? "");
  };
  const choose = (/** @type {Summary | undefined} */ vessel) => {
    if (!vessel) return;
    input.value = "";
    element("map").focus();
    onChoose(vessel.mmsi);
  };
  /** @type {(vessel: Summary, index: number) => HTMLElement} */
  const option = (vessel, index) => {
    const aside = vessel.name ? nineDigits(vessel.mmsi) : speed(vessel.speed_kn);
    const item = make("li", make("b", label(vessel)), make("span", aside));
    return Object.assign(item, { id: `found-${index}`, role: "option", onclick: () => choose(vessel) });
  };
  const ask = async () => {
    const typed = input.value;
    const filter = { limit: String(MAX_SHOWN), ...(typed.trim() && { q: typed }) };
    const answer = await api.vessels(filter).catch(() => undefined);
    if (typed !== input.value || document.activeElement !== input) return;
    [found, answered] = [answer?.vessels ?? [], typed];
    const more = answer ? answer.matched - found.length : 0;
    const none = answer ? "No such vessel" : "The worker does not answer";
    write("found-note", !found.length ? none : more ? `and ${count(more)} more` : "");
    list.replaceChildren(...found.map(option));
    activate(0);
    open(true);
  };

  input.addEventListener("focus", ask);
  input.addEventListener("blur", () => open(false));
  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = window.setTimeout(ask, TYPING_PAUSE_MS);
  });
  // The box keeps the focus, or the list would close before the click.
  element("results").addEventListener("mousedown", (event) => event.preventDefault());
  input.addEventListener("keydown", async (event) => {
    if (event.key === "ArrowDown" || event.key === "ArrowUp") {
      event.preventDefault();
      activate(active + (event.key === "ArrowDown" ? 1 : -1));
    } else if (event.key === "Escape") {
      element("map").focus();
    } else if (event.key === "Enter") {
      if (answered !== input.value) await ask();
      if (answered === input.value) choose(found[active]);
    }
  });
}
