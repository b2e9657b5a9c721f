// The worksheet's rows: what they hold, and moving among them.

export const sheet = document.getElementById("sheet");
export const rows = () => [...sheet.tBodies];
export const codeOf = (row) => row.querySelector("[name=code]");
export const readings = (row) => all("input.number", row);
export const open = (root) => all("input:not([readonly], [type=hidden])", root);
export const isBlankCell = (input) => !input.value.trim();
export const isEmpty = (row) => open(row).every(isBlankCell);
export const isBegun = (row) => Boolean(row.querySelector("[readonly]"));
export const isSpare = (row) => !row.dataset.page && isEmpty(row);
export const values = (row) => Object.fromEntries(all("input", row).map((input) => [input.name, input.value]));
export const same = (a, b) => a?.replace(",", ".") === b?.replace(",", ".");
export const plainCode = (text) => text.trim().replace(/\s+/g, " ").toLowerCase();

export function say(text) {
  const state = document.getElementById("sheet-state");
  state.textContent = text ?? "";
  state.hidden = !text;
}

export function addRow() {
  sheet.append(document.getElementById("blank-row").content.cloneNode(true));
  return rows().at(-1);
}

export const spareRow = () => rows().find(isSpare) ?? addRow();

// By code, by laboratory number, or by the address on a label. The exact code comes first.
export function rowOf(text, except) {
  const code = plainCode(text);
  const others = code ? rows().filter((row) => row !== except && !("variant" in row.dataset)) : [];
  const names = (row) => [codeOf(row).value, row.dataset.number ?? ""].map(plainCode);
  return (
    others.find((row) => codeOf(row).value === text.trim()) ??
    others.find((row) => names(row).includes(code) || (row.dataset.page && code.endsWith(row.dataset.page)))
  );
}

export function focus(input) {
  input?.focus();
  input?.select();
}

// Never in a draft's further portions, where the next sample's readings would do harm.
export function firstBlank(among) {
  return among.filter((row) => !isBegun(row)).flatMap(open).find(isBlankCell);
}

// The next empty cell, so that volumes can follow masses.
export function after(input) {
  const row = input.closest("tbody");
  const cells = all("input:not([type=hidden])", row);
  return cells.slice(cells.indexOf(input) + 1).find((cell) => !cell.readOnly && isBlankCell(cell)) ??
    firstBlank(rows().slice(rows().indexOf(row) + 1));
}

// Saved cells count too, or going back would land in another sample.
export function before(input) {
  const cells = all("input:not([type=hidden])", sheet);
  return cells[cells.indexOf(input) - 1];
}

export function along(input, step) {
  const column = all(`[name="${input.name}"]:not([type=hidden])`, sheet).filter((cell) => cell === input || !cell.readOnly);
  return column[column.indexOf(input) + step];
}
