// A block from a spreadsheet goes in whole or not at all, because its rows then save themselves.
import { queueIfFull, rowEdited } from "./editing.js";
import { showNotice, texts } from "./messages.js";
import { addRow, codeCell, findRow, isBlank, isSameReading, normalCode, readingCells, rowOf, rows, spareRow } from "./rows.js";

const isDecimal = (text) => /(^|[\s<+-])\d*[.,]\d/.test(text);
const isFigure = (text) => isDecimal(text) || /^[<+-]?\d+$/.test(text);

// Such as "V2" or "Sample 1 2", but not a code with whole numbers: "A1 99 99".
function isHeading(line) {
  const [first, ...rest] = line;
  if (line.some(isDecimal) || findRow(first)) return false;
  if (/\d/.test(first) && rest.some(Boolean) && rest.every((text) => !text || isFigure(text))) return false;
  return line.some((text) => text && !isFigure(text));
}

function parseBlock(block) {
  const lines = block.split(/\r?\n/).map((line) => line.split("\t").map((text) => text.trim()));
  const headings = [];
  // In a list of codes alone, no line can be told from a heading.
  while (lines.slice(1).flat().some(isDecimal) && isHeading(lines[0])) headings.push(lines.shift().join(" "));
  return { headings, lines };
}

function startsWithCodes(cell, lines) {
  if (cell.name === "code") return true;
  const firstColumn = lines.map((line) => line[0]).filter(Boolean);
  if (firstColumn.every((text) => findRow(text))) return firstColumn.length > 0;
  const cells = readingCells(rowOf(cell));
  const width = Math.max(...lines.map((line) => line.findLastIndex(Boolean) + 1));
  return cell === cells[0] && width > 1 && !firstColumn.some(width === cells.length + 1 ? isDecimal : isFigure);
}

// Where each line goes, as `{ row, code, readings, start }`. It has no `row` if it needs a new one.
function placeByCode(lines) {
  return lines.filter((line) => line.some(Boolean)).map(([code, ...readings]) => ({ row: findRow(code), code, readings, start: 0 }));
}

function placeFromCell(cell, lines) {
  const first = rows().indexOf(rowOf(cell));
  const start = readingCells(rowOf(cell)).indexOf(cell);
  return lines.map((readings, n) => ({ row: rows()[first + n], readings, start }));
}

// Pairs each of a line's readings with its cell in the row, which may have too few.
function pairWithCells(row, { readings, start }) {
  return readings.map((text, n) => [readingCells(row)[start + n], text]).filter(([, text]) => text);
}

/** Pastes tab-separated lines into their samples' rows if they start with codes, or else from the cell down. */
export function pasteBlock(cell, block) {
  const { headings, lines } = parseBlock(block);
  const byCode = startsWithCodes(cell, lines);
  const places = byCode ? placeByCode(lines) : placeFromCell(cell, lines);

  const codes = byCode ? places.map(({ code }) => normalCode(code)) : [];
  if (codes.includes("") || new Set(codes).size < codes.length) return showNotice(texts.repeated);
  const pairs = places.flatMap((place) => pairWithCells(place.row ?? spareRow(), place));
  if (pairs.some(([target]) => !target)) return showNotice(texts.misfit);
  if (pairs.some(([target, text]) => !isBlank(target) && !isSameReading(target.value, text))) return showNotice(texts.taken);

  showNotice(headings.length ? `${texts.heading}: ${headings.join("; ")}` : null);
  const first = rows().indexOf(rowOf(cell));
  const filled = places.map((place, n) => {
    const row = place.row ?? (byCode ? spareRow() : (rows()[first + n] ?? addRow()));
    if (byCode && !place.row) codeCell(row).value = place.code;
    for (const [target, text] of pairWithCells(row, place)) if (!target.readOnly) target.value = text;
    rowEdited(row);
    return row;
  });
  // A line as wide as its row has meant its empty cells.
  filled.forEach((row, n) => queueIfFull(row, { asItIs: places[n].readings.length >= readingCells(row).length }));
}
