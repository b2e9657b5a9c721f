// Brings the page up to what the server has, without disturbing what is being typed.
import { all } from "../dom.js";
import { mergeReadings } from "./kept.js";
import { clearOutcome, refreshOutcome, showOutcome } from "./messages.js";
import { focusCell, hasUnsent, readingCells, rows, spareRow } from "./rows.js";
import { addOptions } from "./settings.js";
import { setTouched, stampOf } from "./state.js";
import { storeRow } from "./storage.js";

const hasFocus = (element) => element.contains(document.activeElement);
const isAtRest = (row) => !hasUnsent(row) && !stampOf(row);

// A row that was begun by typing a code takes the place of its sample's listed one.
function removeDuplicates(row) {
  const { page, result } = row.dataset;
  const twins = rows().filter((other) => other !== row && other.dataset.page === page && [undefined, result].includes(other.dataset.result));
  for (const twin of twins) if (isAtRest(twin) && !hasFocus(twin)) twin.remove();
}

function replaceRow(row, fresh) {
  const focusedName = hasFocus(row) && document.activeElement.name;
  row.replaceWith(fresh);
  if (focusedName !== false) focusCell(readingCells(fresh).find((cell) => cell.name === focusedName) ?? readingCells(fresh)[0]);
  showOutcome(fresh);
}

/** Puts the saved row in the place of the one that was typed. */
export function acceptRow(row, saved) {
  replaceRow(row, saved);
  if (!("variant" in saved.dataset)) removeDuplicates(saved);
}

/** Takes in the server's copy of a row. `sent` has the texts that it has just accepted, by name. */
export function updateRow(row, fresh, sent) {
  if (mergeReadings(row, fresh, sent)) {
    setTouched(row, false);
    if (!hasUnsent(row)) clearOutcome(row, "preview");
  }
  if (!row.dataset.page) {
    const wasInCode = hasFocus(row.querySelector(".sample"));
    row.querySelector(".sample").replaceWith(fresh.querySelector(".sample").cloneNode(true));
    for (const name of ["page", "number"]) row.dataset[name] = fresh.dataset[name];
    if (wasInCode) focusCell(readingCells(row)[0]);
    removeDuplicates(row);
  }
  storeRow(row);
  const isAlike = row.dataset.revisions === fresh.dataset.revisions && readingCells(row).length === readingCells(fresh).length;
  if (!isAlike && isAtRest(row)) return replaceRow(row, fresh);
  row.dataset.lastRead = fresh.dataset.lastRead ?? "";
  row.querySelector("template")?.replaceWith(fresh.querySelector("template"));
  refreshOutcome(row, fresh);
}

// A sample may have several rows, as when it is retested, so those with the same result pair first.
function updateRows(freshRows) {
  const unpaired = new Set(rows().filter((row) => row.dataset.page));
  const pairs = new Map();
  for (const names of [["page", "result"], ["page"]]) {
    for (const fresh of freshRows.filter((row) => !pairs.has(row))) {
      const row = [...unpaired].find((own) => names.every((name) => own.dataset[name] === fresh.dataset[name]));
      if (unpaired.delete(row)) pairs.set(fresh, row);
    }
  }
  for (const row of unpaired) if (isAtRest(row) && !hasFocus(row)) row.remove();
  for (const fresh of freshRows) {
    if (pairs.has(fresh)) updateRow(pairs.get(fresh), fresh);
    else {
      spareRow().before(fresh);
      showOutcome(fresh);
    }
  }
}

/** Takes in a fresh copy of the page: others' readings, new rounds, holds and titres. */
export function updatePage(page) {
  for (const part of all("[data-refreshed]")) {
    const fresh = page.getElementById(part.id);
    if (fresh.innerHTML !== part.innerHTML && !hasFocus(part)) part.replaceChildren(...fresh.childNodes);
  }
  addOptions(page);
  updateRows(all("#sheet tbody[data-page]", page));
}
