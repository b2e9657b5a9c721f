// Readings that the server keeps before their row is finished, and the edits that it has yet to get.
// A cell's `data-kept` is the server's text, and its default value is that text as it is shown.
// `data-theirs` marks a reading that is not the analyst's own to change without saying so.
import { codeCell, isBlank, isParameter, isUnsent, keptCells, openReadings, unsentCells } from "./rows.js";
import { readSettings } from "./settings.js";
import { State, stampOf, stateOf } from "./state.js";

// Readings that were typed within this time count as taken together.
const TOGETHER_MS = 60000;

// Each cell's `{ text, at, settings, isRipe, isRefused }`: what was typed, when, and under which settings.
const edits = new WeakMap();

/** Returns the edit of an unsent cell. A text that is new to it is dated now. */
export function editOf(cell) {
  if (edits.get(cell)?.text !== cell.value) edits.set(cell, { text: cell.value, at: Date.now(), settings: readSettings() });
  return edits.get(cell);
}

/** Changes the edits of these cells. */
export function markEdits(cells, changes) {
  for (const cell of cells) Object.assign(editOf(cell), changes);
}

/** Returns the cells that were typed over someone else's reading. */
export const contestedCells = (row) => unsentCells(row).filter((cell) => "theirs" in cell.dataset);

/** Returns the server's text that a cell knowingly replaces or repeats. */
export const replacedText = (cell) => ("theirs" in cell.dataset && isUnsent(cell) ? "" : (cell.dataset.kept ?? ""));

/** Returns the row's next cells to send, which share their time and settings. */
export function cellsToKeep(row) {
  const code = codeCell(row);
  // Half a code would register a sample.
  if (isBlank(code) || code === document.activeElement) return [];
  // A queued row's last readings go with the row itself.
  const isDue = ({ at, isRipe }) => (stateOf(row) === State.QUEUED ? stampOf(row).at - at > TOGETHER_MS : isRipe);
  const unsent = unsentCells(row).filter((cell) => !editOf(cell).isRefused);
  const due = unsent.filter((cell) => !isParameter(cell) && isDue(editOf(cell)));
  const together = due.filter((cell) => {
    const [own, first] = [editOf(cell), editOf(due[0])];
    return Math.abs(own.at - first.at) <= TOGETHER_MS && JSON.stringify(own.settings) === JSON.stringify(first.settings);
  });
  // A parameter goes with any readings. Alone, it needs some on record to be kept with.
  const isBegun = openReadings(row).some((cell) => cell.dataset.kept);
  return [...together, ...unsent.filter((cell) => isParameter(cell) && (together.length || (isBegun && isDue(editOf(cell)))))];
}

/**
 * Takes in the kept readings of the server's copy of a row, and tells whether any was news.
 * `sent` has the texts that the server has just accepted, by name. What is typed stays as it is.
 */
export function mergeReadings(row, fresh, sent = {}) {
  let isNews = false;
  for (const cell of keptCells(row)) {
    const twin = keptCells(fresh).find((other) => other.name === cell.name);
    const [kept, isTheirs] = [twin?.dataset.kept ?? "", twin?.hasAttribute("data-theirs") ?? false];
    const typed = cell.value;
    if (isParameter(cell) && !kept && Object.keys(sent).length) {
      // The analyst has cleared the readings that it was kept with. It waits for the next ones.
      Object.assign(cell, { defaultValue: "", value: typed });
    } else if (cell.name in sent) {
      cell.defaultValue = sent[cell.name].trim();
      if (cell.value !== typed) cell.value = typed;
      cell.toggleAttribute("data-theirs", isTheirs);
    } else if (twin && kept !== (cell.dataset.kept ?? "")) {
      const wasUnsent = isUnsent(cell);
      Object.assign(cell, { defaultValue: twin.defaultValue, value: wasUnsent ? typed : twin.defaultValue });
      // The next key then replaces it, which asks first, and does not add digits to it.
      if (cell === document.activeElement && !wasUnsent) cell.select();
      cell.toggleAttribute("data-theirs", isTheirs || (wasUnsent && kept !== ""));
      isNews = true;
    } else continue;
    cell.dataset.kept = kept;
  }
  return isNews;
}
