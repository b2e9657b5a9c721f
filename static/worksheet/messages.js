// What the worksheet tells the analyst: a notice above the table, and an outcome beside each row.
import { all, create } from "../dom.js";
import { canSaveAsItIs, isEmpty, isFull, openCells, sheet } from "./rows.js";
import { State, stateOf } from "./state.js";

/** The translated texts, which are the table's data attributes in bench/worksheet.html. */
export const texts = sheet.dataset;

// What the server last wrote beside each row, to show again once nothing is typed in it.
const savedOutcomes = new WeakMap();

const outcomeOf = (row) => row.querySelector(".outcome");

function saveButton() {
  const button = create("button", { type: "button", textContent: texts.asItIs });
  button.dataset.save = "";
  return button;
}

/** Shows the text above the table, or hides the notice if there is no text. */
export function showNotice(text) {
  const notice = document.getElementById("sheet-state");
  notice.textContent = text ?? "";
  notice.hidden = !text;
}

/** Returns the names of the fields that have an error shown inside the element. */
export const faultyFields = (element) => all("[data-field]", element).map((error) => error.dataset.field);

/** Shows an unsaved row's outcome (the server's element, a text or nothing) and marks its faulty cells. */
export function showOutcome(row, outcome) {
  const shown = [outcome ?? "", create("small", { textContent: texts.unsaved })];
  if (canSaveAsItIs(row) && !isFull(row)) shown.push(saveButton());
  if (stateOf(row) === State.REOPENED) shown.push(create("button", { type: "button", textContent: texts.afresh }));
  if (!savedOutcomes.has(row)) savedOutcomes.set(row, [...outcomeOf(row).childNodes]);
  outcomeOf(row).replaceChildren(...(isEmpty(row) ? savedOutcomes.get(row) : shown));
  const faulty = outcome instanceof Element ? faultyFields(outcome) : [];
  for (const cell of openCells(row)) cell.setAttribute("aria-invalid", faulty.includes(cell.name));
}

/** Replaces a saved row's outcome with the one in a fresh copy of the page. */
export function refreshOutcome(row, page) {
  const fresh = page.querySelector(`[data-result="${row.dataset.result}"] .outcome`);
  if (fresh) outcomeOf(row).replaceChildren(...fresh.childNodes);
  savedOutcomes.delete(row);
}
