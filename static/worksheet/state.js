// The state of each row. Only `transition` changes it.
import { openCells } from "./rows.js";

export const State = Object.freeze({
  // Blank or partly typed, or full but not yet left. Its readings are kept one by one: see kept.js.
  TYPING: "typing",
  // Full and left. It waits for the server's answer, however long that takes.
  QUEUED: "queued",
  // Queued once, and refused or edited since. It keeps its stamp.
  REOPENED: "reopened",
  // The server has its readings. A draft that needs further portions comes back as a new row.
  SAVED: "saved",
});

const { TYPING, QUEUED, REOPENED, SAVED } = State;

// Where each event leads. An event that a state does not list changes nothing.
// Any unsaved row can be accepted, as it may have been typed again while its request was out.
const TRANSITIONS = {
  [TYPING]: { queue: QUEUED, restamp: REOPENED, accept: SAVED },
  [QUEUED]: { edit: REOPENED, refuse: REOPENED, unstamp: TYPING, accept: SAVED },
  [REOPENED]: { queue: QUEUED, restamp: REOPENED, unstamp: TYPING, accept: SAVED },
  [SAVED]: {},
};

const current = new WeakMap();
const touched = new WeakSet();

/** Tells whether the row's last change was typed here. Merely leaving any other row does not save it. */
export const isTouched = (row) => touched.has(row);

/** Notes whether the row's last change was typed here. */
export const setTouched = (row, is) => (is ? touched.add(row) : touched.delete(row));

/** Returns the row's `State`. */
export const stateOf = (row) => current.get(row)?.state ?? (openCells(row).length ? TYPING : SAVED);

/**
 * Returns the stamp of a queued or reopened row: `{ at, settings }`, the time (ms since 1970) and
 * the settings when it was first queued. It is saved under those, however late.
 */
export const stampOf = (row) => current.get(row)?.stamp;

/** Moves the row to the state that the event leads to, with a new stamp if one is given. */
export function transition(row, event, stamp = stampOf(row)) {
  const state = TRANSITIONS[stateOf(row)][event];
  if (state) current.set(row, state === QUEUED || state === REOPENED ? { state, stamp } : { state });
}
