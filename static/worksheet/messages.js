// What the worksheet tells the analyst: a notice above the table, and an outcome beside each row.
import { all, create } from "../dom.js";
import { contestedCells } from "./kept.js";
import { canSaveAsItIs, hasUnsent, isFull, openCells, openParameters, sheet } from "./rows.js";
import { isTouched, State, stampOf, stateOf } from "./state.js";

/** The translated texts, which are the table's data attributes in bench/worksheet.html. */
export const texts = sheet.dataset;

// Each row's `{ preview, refusal }`: the server's element, or a text. A refusal hides the preview.
const outcomes = new WeakMap();

/** Shows the text above the table, or hides the notice if there is no text. */
export function showNotice(text) {
  const notice = document.getElementById("sheet-state");
  notice.textContent = text ?? "";
  notice.hidden = !text;
}

/** Returns the names of the fields that have an error shown inside the element. */
export const faultyFields = (element) => all("[data-field]", element).map((error) => error.dataset.field);

// Which of the buttons in the template `row-actions` a row offers.
function actionsOf(row, refusal) {
  const isContested = contestedCells(row).length > 0;
  const isReopened = stateOf(row) === State.REOPENED;
  const isTyping = stateOf(row) !== State.QUEUED;
  return {
    theirs: isContested,
    mine: isContested,
    finish: isTyping && isFull(row) && !isTouched(row),
    save: isTyping && canSaveAsItIs(row) && !isFull(row),
    afresh: isReopened && !isContested,
    discard: (isReopened || Boolean(refusal)) && !isContested,
  };
}

// The buttons stay and are only hidden, so that a refresh does not take the focus from one.
function showActions(cell, offered) {
  if (!cell.querySelector("[data-act]") && Object.values(offered).includes(true)) {
    cell.append(document.getElementById("row-actions").content.cloneNode(true));
  }
  for (const button of all("[data-act]", cell)) button.hidden = !offered[button.dataset.act];
}

/** Shows a row's outcome, with any new `preview` or `refusal`, and marks its faulty cells. */
export function showOutcome(row, news = {}) {
  const known = outcomes.get(row) ?? {};
  // The first refusal stays, as that of a whole row says more than that of some readings.
  const { preview, refusal } = { ...known, ...news, refusal: known.refusal ?? news.refusal };
  outcomes.set(row, { preview, refusal });
  const outcome = refusal ?? preview;
  const isUnsaved = hasUnsent(row) || Boolean(stampOf(row));
  const live = row.querySelector(".live");
  const shown = [outcome, isUnsaved && create("small", { textContent: hasUnsent(row) ? texts.unsaved : texts.unfinished })].filter(Boolean);
  if (shown.length || live.hasChildNodes()) live.replaceChildren(...shown);
  row.querySelector(".saved").hidden = Boolean(outcome);
  showActions(row.querySelector(".outcome"), actionsOf(row, refusal));
  const faulty = outcome instanceof Element ? faultyFields(outcome) : [];
  for (const cell of [...openCells(row), ...openParameters(row)]) cell.setAttribute("aria-invalid", faulty.includes(cell.name));
}

/** Takes away the row's "preview" or "refusal", or both. */
export function clearOutcome(row, kind) {
  if (kind) delete outcomes.get(row)?.[kind];
  else outcomes.delete(row);
  showOutcome(row);
}

/** Shows what the server's copy of the row says of its results and its kept readings. */
export function refreshOutcome(row, fresh) {
  for (const name of [".saved", ".kept"]) {
    const [part, twin] = [row.querySelector(name), fresh.querySelector(name)];
    if (part.innerHTML !== twin.innerHTML) part.replaceChildren(...twin.childNodes);
  }
  showOutcome(row);
}
