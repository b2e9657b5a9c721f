// What follows when the analyst changes a row or leaves it.
import { contestedCells, editOf, markEdits } from "./kept.js";
import { clearOutcome, faultyFields, showOutcome, texts } from "./messages.js";
import { canSaveAsItIs, codeCell, hasUnsent, isBlank, isFull, openCells, openParameters, openReadings, readingCells, rows, spareRow, unsentCells, valuesOf } from "./rows.js";
import { refresh, sendAll } from "./saving.js";
import { requestPreview } from "./server.js";
import { readSettings } from "./settings.js";
import { isTouched, setTouched, State, stampOf, stateOf, transition } from "./state.js";
import { storeRow } from "./storage.js";

const PREVIEW_DELAY_MS = 200;
// A reading is kept when its row is left, or after this pause in the typing.
const KEEP_DELAY_MS = 1500;

const previewTimers = new WeakMap();
const keepTimers = new WeakMap();

const cancelPreview = (row) => clearTimeout(previewTimers.get(row));

async function preview(row) {
  const sent = JSON.stringify(valuesOf(row));
  const outcome = await requestPreview(row).catch(() => null);
  if (sent !== JSON.stringify(valuesOf(row)) || [State.QUEUED, State.SAVED].includes(stateOf(row))) return;
  keepRound(row, outcome);
  showOutcome(row, { preview: outcome });
}

// A point's code becomes its round's, so a row that is finished after the next round is due stays in its own.
function keepRound(row, outcome) {
  const round = outcome?.querySelector("[data-round]");
  if (!round || codeCell(row) === document.activeElement) return;
  codeCell(row).value = round.dataset.round;
  storeRow(row);
}

/** Sends the row's unsent readings to the server, to be kept until the row is finished. */
export function keepNow(row) {
  clearTimeout(keepTimers.get(row));
  markEdits(unsentCells(row), { isRipe: true });
  sendAll();
}

/** Does `keepNow` after a pause. */
export function keepSoon(row) {
  clearTimeout(keepTimers.get(row));
  keepTimers.set(row, setTimeout(keepNow, KEEP_DELAY_MS, row));
}

/** Stores a row whose text has changed. After a pause, its result is previewed and its readings kept. */
export function rowEdited(row) {
  const isCleared = isEmptied(row);
  transition(row, isCleared ? "unstamp" : "edit");
  setTouched(row, true);
  markEdits(unsentCells(row), { isRefused: false });
  storeRow(row);
  clearOutcome(row);
  // There is always a blank row to go on in.
  spareRow();
  cancelPreview(row);
  if (!isCleared) previewTimers.set(row, setTimeout(preview, PREVIEW_DELAY_MS, row));
  keepSoon(row);
}

/** Saves the row if the analyst has filled it, and else keeps what it has. */
export function rowLeft(row) {
  if (isTouched(row)) queueIfFull(row);
  keepNow(row);
}

// A row that gains no reading here was measured when its last one was taken.
function newStamp(row) {
  const settings = readSettings();
  if (!isTouched(row) && !hasUnsent(row)) settings.measured_at ||= row.dataset.lastRead ?? "";
  return { at: Date.now(), settings };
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
    transition(row, "queue", stampOf(row) ?? newStamp(row));
    storeRow(row);
    clearOutcome(row, "refusal");
    keepNow(row);
  } else if ((isMeant || !readingCells(row).some(isBlank)) && isBlank(codeCell(row))) {
    cancelPreview(row);
    showOutcome(row, { refusal: texts.noCode });
  }
}

const queueAsItIs = (row) => queueIfFull(row, { asItIs: true });

function queueAfresh(row) {
  const stamp = { at: Date.now(), settings: { ...readSettings(), afresh: 1 } };
  markEdits(unsentCells(row), { ...stamp, isRefused: false });
  transition(row, "restamp", stamp);
  queueAsItIs(row);
}

const isEmptied = (row) => openReadings(row).every(isBlank);

// Other analysts' readings stay. The server keeps the cleared ones in the row's history.
function discard(row) {
  if (!confirm(texts.discard)) return;
  for (const cell of openCells(row)) cell.value = "theirs" in cell.dataset ? cell.defaultValue : "";
  for (const cell of openParameters(row)) cell.value = isEmptied(row) ? "" : cell.defaultValue;
  transition(row, "unstamp");
  markEdits(unsentCells(row), { settings: { ...readSettings(), measured_at: "" } });
  rowEdited(row);
  cancelPreview(row);
  setTouched(row, false);
  keepNow(row);
  refresh();
}

function settle(row, change) {
  contestedCells(row).forEach(change);
  rowEdited(row);
  if (stampOf(row)) queueIfFull(row);
  keepNow(row);
}

/** What each of a row's buttons does, by its `data-act`. */
export const ACTIONS = {
  finish: queueAsItIs,
  save: queueAsItIs,
  afresh: queueAfresh,
  discard,
  mine: (row) => settle(row, (cell) => delete cell.dataset.theirs),
  theirs: (row) => settle(row, (cell) => (cell.value = cell.defaultValue)),
};

/** Gives a changed setting to the rows that were refused for that very one, and sends them again. */
export function retryWithSetting({ name, value }) {
  for (const row of rows()) {
    if (!faultyFields(row).includes(name) || stateOf(row) === State.QUEUED) continue;
    const changed = ({ settings }) => ({ ...settings, [name]: value });
    for (const cell of unsentCells(row)) markEdits([cell], { settings: changed(editOf(cell)) });
    const stamp = stampOf(row);
    rowEdited(row);
    if (stamp) {
      transition(row, "restamp", { at: stamp.at, settings: changed(stamp) });
      queueAsItIs(row);
    }
    keepNow(row);
  }
}
