// Sends the queued rows one at a time, oldest first, and tries again while the server is away.
import { refreshOutcome, showNotice, showOutcome, texts } from "./messages.js";
import { codeCell, findRow, focusCell, isEmpty, readingCells, rows, valuesOf } from "./rows.js";
import { requestPage, requestSave, SignInExpired } from "./server.js";
import { State, stampOf, stateOf, transition } from "./state.js";
import { forgetRow, isTakenOver, storeRow } from "./storage.js";

const RETRY_MS = 3000;

let isSaving = false;
let retryTimer = null;

/** Returns the row that this tab must save next, if any. */
export function nextToSave() {
  const queued = isTakenOver() ? [] : rows().filter((row) => stateOf(row) === State.QUEUED);
  return queued.sort((a, b) => stampOf(a).at - stampOf(b).at)[0];
}

/** Saves every queued row, unless that is already under way. */
export async function saveQueued() {
  if (isSaving) return;
  isSaving = true;
  clearTimeout(retryTimer);
  try {
    for (let row = nextToSave(); row; row = nextToSave()) await save(row);
  } catch (error) {
    if (!isTakenOver()) showNotice(error instanceof SignInExpired ? texts.expired : texts.offline);
    retryTimer = setTimeout(saveQueued, RETRY_MS);
  }
  isSaving = false;
}

async function save(row) {
  const sent = JSON.stringify(valuesOf(row));
  const answer = await requestSave(row);
  if (retryTimer && !isTakenOver()) {
    retryTimer = null;
    showNotice(null);
  }
  // A row that was edited meanwhile keeps what is typed in it now.
  if (sent !== JSON.stringify(valuesOf(row))) return;
  if (answer.tagName === "TBODY") {
    transition(row, "accept");
    forgetRow(row);
    replaceRow(row, answer);
  } else {
    transition(row, "refuse");
    storeRow(row);
    showOutcome(row, answer);
  }
}

function replaceRow(row, saved) {
  const duplicate = findRow(codeCell(saved).value, row);
  const focusedName = row.contains(document.activeElement) && document.activeElement.name;
  row.replaceWith(saved);
  if (duplicate && isEmpty(duplicate) && !duplicate.contains(document.activeElement)) duplicate.remove();
  if (focusedName) focusCell(readingCells(saved).find((cell) => cell.name === focusedName) ?? readingCells(saved)[0]);
  if ("control" in saved.dataset) refreshAfterControl().catch(() => showNotice(texts.offline));
}

// A control can hold or release the rows that are already saved.
async function refreshAfterControl() {
  const page = await requestPage();
  document.getElementById("holds").replaceChildren(...page.getElementById("holds").childNodes);
  for (const row of rows()) if (row.dataset.result && isEmpty(row)) refreshOutcome(row, page);
}
