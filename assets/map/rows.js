// A list of links, two lines each, that is brought up to date in place.

/**
 * `title` and `figure` are the upper line, and `detail` and `note` the lower. `tone` is a class of rows.css.
 * @typedef {{key: string, href?: string, title: string, figure: string, detail: string, note: string,
 *   tone?: string}} Row
 */
import { make, write } from "./text.js";

/** Rows keep their places for this long after the pointer has moved over them. */
const AIMING_MS = 1500;

/** @type {{list?: ?Element, atMs: number}} */
let aim = { atMs: 0 };
addEventListener("pointermove", ({ target }) => {
  aim = { list: target instanceof Element ? target.closest(".rows") : null, atMs: performance.now() };
});

/**
 * A key keeps its element, so that the focus stays on it and a click cannot land on another.
 * @type {(list: HTMLElement, rows: Row[]) => void}
 */
export function showRows(list, rows) {
  const known = new Map([...list.querySelectorAll("a")].map((link) => [link.dataset.key, link]));
  const isAimedAt = aim.list === list && performance.now() - aim.atMs < AIMING_MS;
  const links = rows.map(({ key, href, title, figure, detail, note, tone = "" }) => {
    const link = known.get(key) ?? make("a", make("b"), make("strong"), make("span"), make("small"));
    known.delete(key);
    link.dataset.key = key;
    if (link.className !== tone) link.className = tone;
    if (href && link.getAttribute("href") !== href) link.setAttribute("href", href);
    [title, figure, detail, note].forEach((text, at) => write(link.children[at], text));
    return link;
  });
  if (isAimedAt) return;
  for (const link of known.values()) link.remove();
  let next = list.firstElementChild;
  for (const link of links) {
    if (link === next) next = link.nextElementSibling;
    else list.insertBefore(link, next);
  }
}
