// Moving among the cells, by key or by a scanned label.
import { all } from "../dom.js";
import { queueIfFull, rowEdited } from "./editing.js";
import { showNotice, texts } from "./messages.js";
import { canSaveAsItIs, codeCell, findRow, focusCell, isBlank, isFull, isParameter, openCells, readingCells, rowOf, rows, sheet, spareRow } from "./rows.js";

const textsAtFocus = new WeakMap();

const visibleCells = (root) => all("input:not([type=hidden])", root);

/** Returns the first blank cell, but never in a draft's further portions, where another sample's readings would do harm. */
export function firstBlankCell(among) {
  return among.filter((row) => !row.querySelector("[readonly]")).flatMap(openCells).find(isBlank);
}

// Filled cells are skipped, so that volumes can follow masses. So are parameters, which have defaults.
function nextCell(cell) {
  const row = rowOf(cell);
  const cells = visibleCells(row);
  const ahead = isParameter(cell) ? cells : cells.slice(cells.indexOf(cell) + 1);
  const inRow = ahead.find((other) => !other.readOnly && !isParameter(other) && isBlank(other));
  return inRow ?? firstBlankCell(rows().slice(rows().indexOf(row) + 1));
}

// Saved cells count too, or going back would land in another sample.
function previousCell(cell) {
  const cells = visibleCells(sheet).filter((other) => other === cell || !isParameter(other));
  return cells[cells.indexOf(cell) - 1];
}

function cellInColumn(cell, step) {
  const column = visibleCells(sheet).filter((other) => other === cell || (other.name === cell.name && !other.readOnly));
  return column[column.indexOf(cell) + step];
}

const goToRow = (row) => focusCell(openCells(row).find(isBlank) ?? readingCells(row)[0]);

/** Focuses the first row that needs more portions, or else the first blank cell. */
export function goToWaitingRow() {
  const draft = rows().find((row) => "needsMore" in row.dataset && openCells(row).some(isBlank));
  if (draft) goToRow(draft);
  else focusCell(firstBlankCell(rows()));
}

/** Focuses the row of the sample with this code, number or label, or starts a row for a new code. */
export function goToSample(code) {
  let row = findRow(code);
  if (!row) {
    row = spareRow();
    codeCell(row).value = code;
    rowEdited(row);
  }
  goToRow(row);
  if (!openCells(row).length) showNotice(texts.saved);
}

/** Notes the cell's text, which a scanner would type over. */
export function rememberText(cell) {
  textsAtFocus.set(cell, cell.value);
}

// Enter moves on, unless the cell names another sample: by a scanned label, or by a listed code.
function enter(cell) {
  const row = rowOf(cell);
  const isCode = cell.name === "code";
  const [, typed, label] = cell.value.match(/^(.*?)(https?:\/\/\S+)$/) ?? [];
  // A scanner types into the cell, or over what was selected there.
  const ownText = label && (typed || textsAtFocus.get(cell));
  const listedRow = isCode && !ownText && readingCells(row).every(isBlank) && findRow(cell.value, row);
  if ((label && (ownText || !isCode)) || (listedRow && openCells(listedRow).length)) {
    const code = label ?? cell.value;
    cell.value = ownText || "";
    rowEdited(row);
    goToSample(code);
  } else {
    const next = nextCell(cell);
    // Only Enter past its end says that a row's empty cells are meant. Leaving it otherwise does not.
    if (!isCode && !row.contains(next) && (canSaveAsItIs(row) || isFull(row))) queueIfFull(row, { asItIs: true });
    focusCell(next);
  }
}

/** Handles the arrows, Enter and Shift+Enter in a cell, and a digit in a saved one. */
export function keyPressed(cell, event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) focusCell(cellInColumn(cell, step));
  else if (event.key === "Enter" && event.shiftKey) focusCell(previousCell(cell));
  // Enter stays put too, so that readings typed blind reach no other sample.
  else if (cell.readOnly && (event.key === "Enter" || /^\d$/.test(event.key))) showNotice(texts.saved);
  else if (event.key === "Enter") enter(cell);
  else return;
  event.preventDefault();
}
