// What follows when the analyst changes a row or leaves it.
import { faultyFields, showOutcome, texts } from "./messages.js";
import { canSaveAsItIs, codeCell, isBlank, isFull, readingCells, rows, spareRow, valuesOf } from "./rows.js";
import { saveQueued } from "./saving.js";
import { requestPreview } from "./server.js";
import { readSettings } from "./settings.js";
import { State, stampOf, stateOf, transition } from "./state.js";
import { storeRow } from "./storage.js";

const PREVIEW_DELAY_MS = 200;

const previewTimers = new WeakMap();

const cancelPreview = (row) => clearTimeout(previewTimers.get(row));

async function preview(row) {
  const sent = JSON.stringify(valuesOf(row));
  const outcome = await requestPreview(row).catch(() => null);
  if (sent !== JSON.stringify(valuesOf(row)) || stateOf(row) === State.QUEUED) return;
  keepRound(row, outcome);
  showOutcome(row, outcome);
}

// A point's code becomes its round's, so a row that is finished after the next round is due stays in its own.
function keepRound(row, outcome) {
  const round = outcome?.querySelector("[data-round]");
  if (!round || codeCell(row) === document.activeElement) return;
  codeCell(row).value = round.textContent;
  storeRow(row);
}

/** Stores a row whose text has changed, and previews its result after a pause. */
export function rowEdited(row) {
  const unsaved = readingCells(row).filter((cell) => !cell.readOnly);
  transition(row, unsaved.every(isBlank) ? "unstamp" : "edit");
  storeRow(row);
  showOutcome(row);
  // There is always a blank row to go on in.
  spareRow();
  cancelPreview(row);
  if (unsaved.some((cell) => cell.value)) previewTimers.set(row, setTimeout(preview, PREVIEW_DELAY_MS, row));
}

/**
 * Queues the row for saving if it is full, or asks for its code if only that is missing.
 * With `asItIs`, the analyst has said that its empty cells are meant, which some sheets allow.
 */
export function queueIfFull(row, { asItIs = false } = {}) {
  if ([State.QUEUED, State.SAVED].includes(stateOf(row))) return;
  const isMeant = asItIs && canSaveAsItIs(row);
  if (isFull(row) || (isMeant && !isBlank(codeCell(row)))) {
    cancelPreview(row);
    transition(row, "queue", stampOf(row) ?? { at: Date.now(), settings: readSettings() });
    storeRow(row);
    row.querySelector("[data-save]")?.remove();
    saveQueued();
  } else if ((isMeant || !readingCells(row).some(isBlank)) && isBlank(codeCell(row))) {
    cancelPreview(row);
    showOutcome(row, texts.noCode);
  }
}

/** Queues the row again, under the present time and settings. */
export function queueAfresh(row) {
  transition(row, "unstamp");
  queueIfFull(row, { asItIs: true });
}

/** Gives a changed setting to the rows that were refused for that very one, and queues them again. */
export function retryWithSetting({ name, value }) {
  for (const row of rows()) {
    if (stateOf(row) !== State.REOPENED || !faultyFields(row).includes(name)) continue;
    const { at, settings } = stampOf(row);
    transition(row, "restamp", { at, settings: { ...settings, [name]: value } });
    queueIfFull(row, { asItIs: true });
  }
}
