// The worksheet's requests, which all go to the page's own address.
import { all, create, csrfToken } from "../dom.js";
import { sheet, valuesOf } from "./rows.js";
import { readSettings } from "./settings.js";
import { stampOf } from "./state.js";

const TIMEOUT_MS = 45000;

/** The server answered with something other than a row or an outcome. */
export class SignInExpired extends Error {}

// A finished output is not sent again: it may have been corrected or withdrawn since.
function valuesToSend(row) {
  const values = valuesOf(row);
  for (const cell of all("[data-settled]", row)) delete values[cell.name];
  return values;
}

async function post(row, extra) {
  const { at, settings } = stampOf(row) ?? { at: Date.now(), settings: readSettings() };
  const age = Math.max(Math.floor((Date.now() - at) / 1000), 0);
  const response = await fetch(location.pathname, {
    method: "POST",
    body: new URLSearchParams({ ...settings, ...valuesToSend(row), age, ...extra, analyst: sheet.dataset.analyst }),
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
export const requestPreview = (row) => post(row);

/** Returns the saved row as a <tbody>, or else an outcome that says why it was refused. */
export const requestSave = (row) => post(row, { save: 1 });

/** Returns a fresh copy of the page, as a document. */
export async function requestPage() {
  const response = await fetch(location.pathname, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  return new DOMParser().parseFromString(await response.text(), "text/html");
}
