// The worksheet's requests, which all go to the page's own address.
import { all, create, csrfToken } from "../dom.js";
import { replacedText } from "./kept.js";
import { codeCell, isBlank, isParameter, openParameters, openReadings, sheet, valuesOf } from "./rows.js";
import { readSettings } from "./settings.js";
import { stampOf } from "./state.js";

const TIMEOUT_MS = 45000;

/** The server answered with something other than a row or an outcome. */
export class SignInExpired extends Error {}

// A parameter that was cleared goes back to its default. One that was never typed is left to the server.
const textOf = (cell) => (isParameter(cell) && isBlank(cell) ? cell.defaultValue && cell.placeholder : cell.value);

// A finished output is not sent again: it may have been corrected or withdrawn since.
function valuesToSend(row) {
  const values = valuesOf(row);
  for (const cell of all("[data-settled]", row)) delete values[cell.name];
  for (const cell of openParameters(row)) {
    if (textOf(cell)) values[cell.name] = textOf(cell);
    else delete values[cell.name];
  }
  return values;
}

const replacedTexts = (cells) => Object.fromEntries(cells.map((cell) => [`was-${cell.name}`, replacedText(cell)]));

async function post(fields, { at, settings } = { at: Date.now(), settings: readSettings() }) {
  const age = Math.max(Math.floor((Date.now() - at) / 1000), 0);
  const response = await fetch(location.pathname, {
    method: "POST",
    body: new URLSearchParams({ ...settings, ...fields, age, analyst: sheet.dataset.analyst }),
    headers: { "X-CSRFToken": csrfToken(), "HX-Request": "true" },
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (response.status >= 500) throw new Error(`The server answered ${response.status}`);
  const { content } = create("template", { innerHTML: await response.text() });
  const answer = content.querySelector("tbody[data-page], [data-outcome]");
  if (!answer) throw new SignInExpired();
  return answer;
}

/** Returns the outcome that the row would have, as an element. Nothing is saved. */
export const requestPreview = (row) => post(valuesToSend(row), stampOf(row));

/** Returns the saved row as a <tbody>, or else an outcome that says why it was refused. */
export const requestSave = (row) => post({ ...valuesToSend(row), ...replacedTexts(openReadings(row)), save: 1 }, stampOf(row));

/** Puts these cells on record under the edit's time and settings. The answer is as for `requestSave`. */
export function requestKeep(row, cells, edit) {
  const readings = Object.fromEntries(cells.map((cell) => [cell.name, textOf(cell)]));
  return post({ code: codeCell(row).value, ...readings, ...replacedTexts(cells), keep: 1 }, edit);
}

/** Returns a fresh copy of the page under the present settings, as a document. */
export async function requestPage() {
  const { analyst } = sheet.dataset;
  const query = new URLSearchParams({ ...Object.fromEntries(new URLSearchParams(location.search)), ...readSettings(), analyst });
  const response = await fetch(`${location.pathname}?${query}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (response.status >= 500) throw new Error(`The server answered ${response.status}`);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (page.getElementById("sheet")?.dataset.analyst !== analyst) throw new SignInExpired();
  return page;
}
