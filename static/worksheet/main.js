// The worksheet's keys.
import { paste } from "./pasting.js";
import { after, along, before, codeOf, firstBlank, focus, isBlankCell, open, readings, rowOf, rows, say, sheet, spareRow } from "./rows.js";
import { changed, finish, restore } from "./saving.js";

function goTo(code) {
  let row = rowOf(code);
  if (!row) {
    row = spareRow();
    codeOf(row).value = code;
    changed(row);
  }
  focus(open(row).find(isBlankCell) ?? readings(row)[0]);
  if (!open(row).length) say(sheet.dataset.saved);
}

function enter(input) {
  const row = input.closest("tbody");
  const [, typed, label] = input.value.match(/^(.*?)(https?:\/\/\S+)$/) ?? [];
  // A scanner types into the cell, or over what was selected there.
  const own = label && (typed || input.before);
  const other = input.name === "code" && !own && readings(row).every(isBlankCell) && rowOf(input.value, row);
  if ((label && (own || input.name !== "code")) || (other && open(other).length)) {
    const code = label ?? input.value;
    input.value = own || "";
    changed(row);
    goTo(code);
  } else focus(after(input));
}

on("input", "#sheet input", (input) => changed(input.closest("tbody")));

on("focusin", "#sheet input", (input) => (input.before = input.value));

on("focusout", "#sheet tbody", (row, event) => {
  // Turning to another window is not leaving the row.
  if (!row.contains(event.relatedTarget) && document.activeElement !== event.target) finish(row);
});

on("keydown", "#sheet input", (input, event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) focus(along(input, step));
  else if (event.key === "Enter" && event.shiftKey) focus(before(input));
  // Enter stays put too, so that readings typed blind reach no other sample.
  else if (input.readOnly && (event.key === "Enter" || /^\d$/.test(event.key))) say(sheet.dataset.saved);
  else if (event.key === "Enter") enter(input);
  else return;
  event.preventDefault();
});

on("paste", "#sheet input", (input, event) => {
  const text = event.clipboardData.getData("text/plain").replace(/(\r?\n)+$/, "");
  if (!/[\t\n]/.test(text)) return;
  event.preventDefault();
  paste(input, text);
});

on("keydown", "#find", (input, event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  if (input.value.trim()) goTo(input.value);
  input.value = "";
});

restore();
focus(firstBlank(rows()));
