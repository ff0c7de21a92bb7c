// Pan and zoom by mouse, touch and keyboard.

/** @import {View} from "./view.js" */
import { element } from "./text.js";

/** A press that strays further is a drag, not a tap. */
const TAP_PX = 6;
const KEY_STEP_PX = 120;

/**
 * @typedef {object} Actions
 * @property {(left: number, top: number, touch: boolean) => void} tap
 * @property {(left: number, top: number) => void} hover
 * @property {Record<string, () => void>} keys by `KeyboardEvent.key`, in lower case
 */

/** @type {(view: View, actions: Actions) => void} */
export function listen(view, actions) {
  const map = element("map");
  followPointers(map, view, actions);
  map.addEventListener("dblclick", (event) => view.zoom(2, event.x, event.y, true));
  const wheel = (/** @type {WheelEvent} */ event) => {
    event.preventDefault();
    // A pinch on a touchpad comes as a slow wheel with the control key.
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
    view.zoom(2 ** (-pixels / 300), event.x, event.y);
  };
  map.addEventListener("wheel", wheel, { passive: false });

  const zoom = (/** @type {number} */ factor) => () => view.zoom(factor, undefined, undefined, true);
  element("zoom-in").addEventListener("click", zoom(2));
  element("zoom-out").addEventListener("click", zoom(0.5));
  /** @type {Actions["keys"]} */
  const keys = {
    arrowleft: () => view.pan(-KEY_STEP_PX, 0, true),
    arrowright: () => view.pan(KEY_STEP_PX, 0, true),
    arrowup: () => view.pan(0, -KEY_STEP_PX, true),
    arrowdown: () => view.pan(0, KEY_STEP_PX, true),
    "+": zoom(2),
    "=": zoom(2),
    "-": zoom(0.5),
    ...actions.keys,
  };
  addEventListener("keydown", (event) => {
    const key = event.key.toLowerCase();
    const scrolls = key.startsWith("arrow") && document.activeElement?.closest("#panel, #watch");
    const types = event.target instanceof HTMLInputElement && (key !== "escape" || event.target.id === "search");
    const taken = types || scrolls;
    if (taken || event.ctrlKey || event.metaKey || event.altKey || !keys[key]) return;
    event.preventDefault();
    keys[key]();
  });
}

/** @type {(map: HTMLElement, view: View, actions: Actions) => void} */
function followPointers(map, view, { tap, hover }) {
  /** @type {Map<number, PointerEvent>} */
  const pressed = new Map();
  /** @type {?PointerEvent} */
  let mayTap = null;
  const grip = () => {
    const [one, other = one] = pressed.values();
    const spread = Math.hypot(one.x - other.x, one.y - other.y);
    return { x: (one.x + other.x) / 2, y: (one.y + other.y) / 2, spread };
  };

  map.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    map.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, event);
    mayTap = pressed.size === 1 ? event : null;
  });
  map.addEventListener("pointermove", (event) => {
    if (!pressed.has(event.pointerId)) return hover(event.x, event.y);
    if (mayTap && Math.hypot(event.x - mayTap.x, event.y - mayTap.y) < TAP_PX) return;
    mayTap = null;
    const before = grip();
    pressed.set(event.pointerId, event);
    const after = grip();
    view.pan(before.x - after.x, before.y - after.y);
    if (before.spread && after.spread) view.zoom(after.spread / before.spread, after.x, after.y);
  });
  map.addEventListener("pointerup", (event) => {
    if (pressed.delete(event.pointerId) && mayTap) tap(event.x, event.y, event.pointerType === "touch");
  });
  map.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  map.addEventListener("pointerleave", () => hover(-Infinity, -Infinity));
}
