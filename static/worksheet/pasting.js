// A block from a spreadsheet goes in whole or not at all, because its rows then save themselves.
import { addRow, codeOf, isBlankCell, plainCode, readings, rowOf, rows, same, say, sheet, spareRow } from "./rows.js";
import { changed, finish } from "./saving.js";

const isDecimal = (cell) => /(^|[\s+-])\d*[.,]\d/.test(cell);
const isFigure = (cell) => isDecimal(cell) || /^[+-]?\d+$/.test(cell);

// Such as "V2" or "Sample 1 2", but not a code with whole numbers: "A1 99 99".
function isHeading([first, ...rest]) {
  if ([first, ...rest].some(isDecimal) || rowOf(first)) return false;
  if (/\d/.test(first) && rest.some(Boolean) && rest.every((cell) => !cell || isFigure(cell))) return false;
  return [first, ...rest].some((cell) => cell && !isFigure(cell));
}

function startsWithCodes(input, lines, width) {
  const cells = readings(input.closest("tbody"));
  const firsts = lines.map((line) => line[0]).filter(Boolean);
  if (input.name === "code" || firsts.every((cell) => rowOf(cell))) return firsts.length > 0 || input.name === "code";
  return input === cells[0] && width > 1 && !firsts.some(width === cells.length + 1 ? isDecimal : isFigure);
}

export function paste(input, text) {
  let lines = text.split(/\r?\n/).map((line) => line.split("\t").map((cell) => cell.trim()));
  const said = [];
  // In a list of codes alone, no line can be told from a heading.
  while (lines.slice(1).flat().some(isDecimal) && isHeading(lines[0])) said.push(lines.shift().join(" "));
  const width = Math.max(...lines.map((line) => line.findLastIndex(Boolean) + 1));
  const named = startsWithCodes(input, lines, width);
  const own = input.closest("tbody");
  const start = named ? 0 : readings(own).indexOf(input);
  if (named) lines = lines.filter((line) => line.some(Boolean));

  const codes = named ? lines.map((line) => plainCode(line[0])) : [];
  if (codes.includes("") || new Set(codes).size < codes.length) return say(sheet.dataset.repeated);
  const targets = lines.map((line, n) => (named ? rowOf(line[0]) : rows()[rows().indexOf(own) + n]));
  const cellsOf = (row, line) => line.slice(Number(named)).map((text, n) => [readings(row)[start + n], text]).filter(([, text]) => text);
  const planned = lines.flatMap((line, n) => cellsOf(targets[n] ?? spareRow(), line));
  if (planned.some(([cell]) => !cell)) return say(sheet.dataset.misfit);
  if (planned.some(([cell, text]) => !isBlankCell(cell) && !same(cell.value, text))) return say(sheet.dataset.taken);

  say(said.length ? `${sheet.dataset.heading}: ${said.join("; ")}` : null);
  const first = rows().indexOf(own);
  const filled = lines.map((line, n) => {
    const row = targets[n] ?? (named ? spareRow() : (rows()[first + n] ?? addRow()));
    if (named && !targets[n]) codeOf(row).value = line[0];
    for (const [cell, text] of cellsOf(row, line)) if (!cell.readOnly) cell.value = text;
    changed(row);
    return row;
  });
  filled.forEach(finish);
}
