// Puts back what an earlier visit left unsaved.
import { all } from "../dom.js";
import { keepNow, queueIfFull, rowEdited } from "./editing.js";
import { markEdits } from "./kept.js";
import { findRow, hasUnsent, isSameReading, openCells, openParameters, readingCells, spareRow, unsentCells, valuesOf } from "./rows.js";
import { applySettings } from "./settings.js";
import { stampOf, transition } from "./state.js";
import { adoptEntry, forgetStored, storedRows, storedSettings, storeSettings } from "./storage.js";

// The sample's own row, if it has room and its saved readings are the stored ones.
function rowFor(values) {
  const row = findRow(values.code);
  const agrees = (cell) => !cell.readOnly || isSameReading(cell.value, values[cell.name]) || ("settled" in cell.dataset && !values[cell.name]);
  return row && !hasUnsent(row) && !stampOf(row) && openCells(row).length && readingCells(row).every(agrees) ? row : spareRow();
}

// As when the server's answer was lost, or someone else has finished the row.
function isInResult({ code, ...readings }) {
  const row = findRow(code);
  const isSaved = ([name, text]) => all("input[readonly]", row).some((cell) => cell.name === name && isSameReading(cell.value, text));
  const typed = Object.entries(readings).filter(([, text]) => text);
  return row && typed.length > 0 && typed.every(isSaved);
}

function restoreRow(stored) {
  const { values, edits, stamp } = stored;
  if (isInResult(values)) return forgetStored(stored);
  const row = rowFor(values);
  // Further portions of a draft that someone else has since finished.
  for (const name of Object.keys(values)) {
    if (name in valuesOf(row) || name.startsWith("parameter-")) continue;
    const last = readingCells(row).at(-1);
    const extra = Object.assign(last.cloneNode(), { name, readOnly: false, defaultValue: "", value: "" });
    for (const mark of ["kept", "theirs"]) delete extra.dataset[mark];
    last.after(extra);
  }
  // In a sample's own row, the cells that were not edited show what the server has now.
  const wasTyped = ({ name }) => (edits && row.dataset.page ? name in edits : values[name]);
  for (const cell of [...openCells(row), ...openParameters(row)].filter(wasTyped)) cell.value = values[cell.name];
  for (const cell of unsentCells(row)) {
    const { was = "", ...edit } = edits?.[cell.name] ?? stamp ?? {};
    markEdits([cell], edit);
    cell.toggleAttribute("data-theirs", Boolean(cell.dataset.kept) && cell.dataset.kept !== was);
  }
  adoptEntry(row, stored);
  if (stamp) transition(row, "restamp", stamp);
  rowEdited(row);
  if (stored.wasQueued) queueIfFull(row, { asItIs: true });
  keepNow(row);
}

/** Restores the stored settings and rows, and queues again the rows that were queued. */
export function restore() {
  applySettings(storedSettings());
  storeSettings();
  storedRows().forEach(restoreRow);
}
