// Puts back what an earlier visit left unsaved.
import { queueIfFull, rowEdited } from "./editing.js";
import { findRow, isEmpty, isSameReading, openCells, readingCells, spareRow, valuesOf } from "./rows.js";
import { applySettings } from "./settings.js";
import { transition } from "./state.js";
import { adoptEntry, storedRows, storedSettings, storeSettings } from "./storage.js";

// The sample's own row, if it has room and its saved readings are the stored ones.
function rowFor(values) {
  const row = findRow(values.code);
  const agrees = (cell) => !cell.readOnly || isSameReading(cell.value, values[cell.name]) || ("settled" in cell.dataset && !values[cell.name]);
  return row && isEmpty(row) && openCells(row).length && readingCells(row).every(agrees) ? row : spareRow();
}

function restoreRow(stored) {
  const row = rowFor(stored.values);
  // Further portions of a draft that someone else has since finished.
  for (const name of Object.keys(stored.values)) {
    if (name in valuesOf(row)) continue;
    const last = readingCells(row).at(-1);
    last.after(Object.assign(last.cloneNode(), { name, readOnly: false }));
  }
  for (const cell of openCells(row)) cell.value = stored.values[cell.name] ?? "";
  adoptEntry(row, stored);
  if (stored.stamp) transition(row, "restamp", stored.stamp);
  rowEdited(row);
  if (stored.wasQueued) queueIfFull(row, { asItIs: true });
}

/** Restores the stored settings and rows, and queues again the rows that were queued. */
export function restore() {
  applySettings(storedSettings());
  storeSettings();
  storedRows().forEach(restoreRow);
}
