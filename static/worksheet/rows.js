// The worksheet's table. A row is a <tbody> that holds one sample, and a cell is an <input>.
import { all } from "../dom.js";

export const sheet = document.getElementById("sheet");
export const rows = () => [...sheet.tBodies];
export const rowOf = (element) => element.closest("tbody");
export const codeCell = (row) => row.querySelector("[name=code]");
export const readingCells = (row) => all("input.number", row);

/** Returns the cells that are there to be filled. A saved reading is read-only. */
export const openCells = (row) => all("input:not([readonly], [type=hidden], .parameter)", row);

/** Tells whether the cell is one of the row's own parameters, such as a dilution. Blank, it has its default. */
export const isParameter = (cell) => cell.matches(".parameter");
export const openParameters = (row) => all("input.parameter:not([readonly])", row);

export const isBlank = (cell) => !cell.value.trim();

/** Returns the open cells but for the code's. */
export const openReadings = (row) => readingCells(row).filter((cell) => !cell.readOnly);

/** Returns the cells that the server keeps until the row is finished. */
export const keptCells = (row) => [...openReadings(row), ...openParameters(row)];

/** Tells whether the cell differs from what the server has. */
export const isUnsent = (cell) => cell.value.trim() !== cell.defaultValue;
export const unsentCells = (row) => keptCells(row).filter(isUnsent);

/** Tells whether the row holds a code or a reading that only this browser has. */
export const hasUnsent = (row) => [...openCells(row), ...openParameters(row)].some(isUnsent);

/** Tells whether all of the row's open cells are blank. */
export const isEmpty = (row) => [...openCells(row), ...openParameters(row)].every(isBlank);

/** Tells whether the row has open cells, and all of them are filled. */
export const isFull = (row) => openCells(row).length > 0 && !openCells(row).some(isBlank);

/** Tells whether the row has a new reading, on a sheet whose rows may be saved with empty cells. */
export const canSaveAsItIs = (row) => "asItIs" in sheet.dataset && !openReadings(row).every(isBlank);

/** Returns the row's text by field name, saved cells included. */
export const valuesOf = (row) => Object.fromEntries(all("input", row).map((cell) => [cell.name, cell.value]));

const bare = (text) => text?.replace(",", ".").replace(/^<\s+/, "<");

/** Tells whether two readings are the same but for the decimal mark. */
export const isSameReading = (a, b) => bare(a) === bare(b);

/** Returns a sample's code without regard to case and spacing. */
export const normalCode = (text) => text.trim().replace(/\s+/g, " ").toLowerCase();

/** Appends a blank row, and returns it. */
export function addRow() {
  sheet.append(document.getElementById("blank-row").content.cloneNode(true));
  return rows().at(-1);
}

/** Returns a blank row that belongs to no sample, adding one if there is none. */
export const spareRow = () => rows().find((row) => !row.dataset.page && isEmpty(row)) ?? addRow();

/** Returns a sample's row by its code, its laboratory number or the address on its label. */
export function findRow(text, except) {
  const code = normalCode(text);
  const others = code ? rows().filter((row) => row !== except && !("variant" in row.dataset)) : [];
  // A retest's row comes before the first result's.
  others.sort((a, b) => !openCells(a).length - !openCells(b).length);
  const names = (row) => [codeCell(row).value, row.dataset.number ?? ""].map(normalCode);
  // The exact code comes first.
  return (
    others.find((row) => codeCell(row).value === text.trim()) ??
    others.find((row) => names(row).includes(code) || (row.dataset.page && code.endsWith(row.dataset.page)))
  );
}

/** Focuses the cell, if there is one, and selects its text. */
export function focusCell(cell) {
  cell?.focus();
  cell?.select();
}
