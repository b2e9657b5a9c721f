// Whatever is typed stays in the browser until the server has answered that it is saved.
// Rows kept by an earlier release must still be read, so their keys stay, and their JSON only gains keys.
// signout.js reads them too.
import { editOf, replacedText } from "./kept.js";
import { hasUnsent, sheet, unsentCells, valuesOf } from "./rows.js";
import { readSettings, settingsForm } from "./settings.js";
import { State, stampOf, stateOf } from "./state.js";

const STORE = sheet.dataset.store;
const TAB_KEY = `${STORE} tab`;
const SETTINGS_KEY = `${STORE} settings`;
const ROW_PREFIX = `${STORE} row `;

// Each row's `{ key, begun }`: where it is stored, and when its typing began (ms since 1970).
const entries = new WeakMap();

const newId = () => crypto.getRandomValues(new Uint32Array(2)).join("-");
const rowKeys = () => Object.keys(localStorage).filter((key) => key.startsWith(ROW_PREFIX));

/** Tells whether a newer tab has the worksheet. This one then neither stores nor saves. */
export const isTakenOver = () => sheet.inert;

/** Takes the worksheet from other tabs, as two would overwrite each other's rows, until a newer one does. */
export function takeOver(onLoss) {
  localStorage.setItem(TAB_KEY, newId());
  addEventListener("storage", ({ key }) => {
    if (key !== TAB_KEY) return;
    sheet.inert = settingsForm.inert = true;
    onLoss();
  });
}

/** Stores what is typed in the row, or forgets the row if the server has it all. */
export function storeRow(row) {
  if (isTakenOver()) return;
  if (!entries.has(row)) entries.set(row, { key: ROW_PREFIX + newId(), begun: performance.timeOrigin + performance.now() });
  if (!hasUnsent(row) && !stampOf(row)) return forgetRow(row);
  const { key, begun } = entries.get(row);
  const ready = stateOf(row) === State.QUEUED;
  const edits = {};
  for (const cell of unsentCells(row)) edits[cell.name] = { at: editOf(cell).at, settings: editOf(cell).settings, was: replacedText(cell) };
  localStorage.setItem(key, JSON.stringify({ values: valuesOf(row), finished: stampOf(row), ready, begun, edits }));
}

/** Removes a stored row from the browser. */
export function forgetRow(row) {
  if (!isTakenOver()) localStorage.removeItem(entries.get(row).key);
}

/** Removes one of `storedRows` that no row has taken. */
export const forgetStored = ({ key }) => localStorage.removeItem(key);

/** Returns the stored rows as `{ key, begun, values, edits, stamp, wasQueued }`, in the order they were begun. */
export function storedRows() {
  const stored = rowKeys().map((key) => {
    const { values, finished, ready, begun, edits } = JSON.parse(localStorage.getItem(key));
    return { key, begun, values, edits, stamp: finished, wasQueued: ready };
  });
  return stored.sort((a, b) => a.begun - b.begun);
}

/** Makes the row take the place of a stored one, so that it is not stored twice. */
export function adoptEntry(row, { key, begun }) {
  entries.set(row, { key, begun });
}

/** Stores the form's settings. */
export function storeSettings() {
  const settings = JSON.stringify(readSettings());
  sessionStorage.setItem(STORE, settings);
  if (!isTakenOver()) localStorage.setItem(SETTINGS_KEY, settings);
}

/** Returns the stored settings. They outlast their tab only for the rows that were begun under them. */
export function storedSettings() {
  return JSON.parse((rowKeys().length && localStorage.getItem(SETTINGS_KEY)) || sessionStorage.getItem(STORE) || "{}");
}
