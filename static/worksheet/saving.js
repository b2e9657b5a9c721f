// Whatever is typed stays in localStorage until the server has answered that it is saved.
import { codeOf, focus, isBlankCell, isEmpty, open, readings, rowOf, rows, same, say, sheet, spareRow, values } from "./rows.js";

const RETRY_MS = 3000, PATIENCE_MS = 45000, PREVIEW_MS = 200;
const STORE = sheet.dataset.store;
const settings = document.getElementById("settings");
const newId = () => crypto.getRandomValues(new Uint32Array(2)).join("-");
const shared = () => Object.fromEntries([...new FormData(settings)].filter(([name]) => !name.startsWith("csrf")));
const isFull = (row) => open(row).length > 0 && !open(row).some(isBlankCell);
const pending = () => rows().filter((row) => row.ready).sort((a, b) => a.finished.at - b.finished.at);
let saving = false, retry;

function keep(row) {
  if (sheet.inert) return;
  row.key ??= `${STORE} row ${newId()}`;
  row.begun ??= performance.timeOrigin + performance.now();
  const { finished, ready, begun } = row;
  if (isEmpty(row)) localStorage.removeItem(row.key);
  else localStorage.setItem(row.key, JSON.stringify({ values: values(row), finished, ready, begun }));
}

function show(row, outcome) {
  const note = Object.assign(document.createElement("small"), { textContent: sheet.dataset.unsaved });
  const shown = [outcome ?? "", note];
  if (row.finished && !row.ready) {
    shown.push(Object.assign(document.createElement("button"), { type: "button", textContent: sheet.dataset.afresh }));
  }
  row.original ??= [...row.querySelector(".outcome").childNodes];
  row.querySelector(".outcome").replaceChildren(...(isEmpty(row) ? row.original : shown));
  row.faults = outcome instanceof Element ? all("[data-field]", outcome).map((fault) => fault.dataset.field) : [];
  for (const input of open(row)) input.setAttribute("aria-invalid", row.faults.includes(input.name));
}

async function send(data) {
  const response = await fetch(location.pathname, {
    method: "POST",
    body: new URLSearchParams({ ...data, analyst: sheet.dataset.analyst }),
    headers: { "X-CSRFToken": csrfToken(), "HX-Request": "true" },
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  if (response.status >= 500) throw new Error();
  const answer = Object.assign(document.createElement("template"), { innerHTML: await response.text() });
  const found = answer.content.querySelector("tbody[data-page], [data-outcome]");
  if (!found) throw Object.assign(new Error(), { said: sheet.dataset.expired });
  return found;
}

export function changed(row) {
  row.ready = false;
  if (readings(row).every((input) => input.readOnly || isBlankCell(input))) row.finished = undefined;
  keep(row);
  show(row);
  spareRow();
  clearTimeout(row.timer);
  if (readings(row).some((input) => input.value && !input.readOnly)) row.timer = setTimeout(preview, PREVIEW_MS, row);
}

const request = (row) => ({
  ...(row.finished?.settings ?? shared()),
  ...values(row),
  age: Math.max(Math.floor((Date.now() - (row.finished?.at ?? Date.now())) / 1000), 0),
});

async function preview(row) {
  const typed = JSON.stringify(values(row));
  const outcome = await send(request(row)).catch(() => null);
  if (typed === JSON.stringify(values(row)) && !row.ready) show(row, outcome);
}

// A row keeps the time and the settings of the moment when it was first full, however late it is saved.
export function finish(row) {
  if (!row.isConnected || row.ready) return;
  if (isFull(row)) {
    clearTimeout(row.timer);
    row.finished ??= { at: Date.now(), settings: shared() };
    row.ready = true;
    keep(row);
    saveAll();
  } else if (!readings(row).some(isBlankCell) && isBlankCell(codeOf(row))) {
    clearTimeout(row.timer);
    show(row, sheet.dataset.noCode);
  }
}

async function saveAll() {
  if (saving) return;
  saving = true;
  clearTimeout(retry);
  try {
    for (let row; !sheet.inert && (row = pending()[0]); ) {
      const typed = JSON.stringify(values(row));
      const answer = await send({ ...request(row), save: 1 });
      if (retry && !sheet.inert) say((retry = null));
      // A row that was edited meanwhile keeps what is typed in it now.
      if (typed !== JSON.stringify(values(row))) continue;
      row.ready = false;
      if (answer.tagName === "TBODY") replace(row, answer);
      else {
        keep(row);
        show(row, answer);
      }
    }
  } catch (error) {
    if (!sheet.inert) say(error.said ?? sheet.dataset.offline);
    retry = setTimeout(saveAll, RETRY_MS);
  }
  saving = false;
}

function replace(row, saved) {
  const twin = rowOf(codeOf(saved).value, row);
  const focused = row.contains(document.activeElement) && document.activeElement.name;
  if (!sheet.inert) localStorage.removeItem(row.key);
  for (const input of all("input", row)) input.readOnly = true;
  row.replaceWith(saved);
  if (twin && isEmpty(twin) && !twin.contains(document.activeElement)) twin.remove();
  if (focused) focus(readings(saved).find((input) => input.name === focused) ?? readings(saved)[0]);
  if ("control" in saved.dataset) refreshStatuses().catch(() => say(sheet.dataset.offline));
}

// A control can hold or release the rows that are already saved.
async function refreshStatuses() {
  const response = await fetch(location.pathname, { signal: AbortSignal.timeout(PATIENCE_MS) });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  document.getElementById("holds").replaceChildren(...page.getElementById("holds").childNodes);
  for (const row of rows().filter((row) => row.dataset.result && isEmpty(row))) {
    const outcome = page.querySelector(`[data-result="${row.dataset.result}"] .outcome`);
    if (outcome) row.querySelector(".outcome").replaceChildren(...outcome.childNodes);
    row.original = undefined;
  }
}

function restoreRow({ key, values: typed, finished, ready, begun }) {
  const known = rowOf(typed.code);
  const fits = known && isEmpty(known) && open(known).length && readings(known).every((cell) => !cell.readOnly || same(cell.value, typed[cell.name]));
  const row = fits ? known : spareRow();
  // Further portions of a draft that someone else has since finished.
  for (const name of Object.keys(typed).filter((name) => !(name in values(row)))) {
    readings(row).at(-1).after(Object.assign(readings(row).at(-1).cloneNode(), { name, readOnly: false }));
  }
  for (const input of open(row)) input.value = typed[input.name] ?? "";
  Object.assign(row, { key, begun, finished });
  changed(row);
  if (ready) finish(row);
}

export function restore() {
  localStorage.setItem(`${STORE} tab`, newId());
  const keys = Object.keys(localStorage).filter((key) => key.startsWith(`${STORE} row `));
  // Settings outlast their tab only for the rows that were begun under them.
  const earlier = (keys.length && localStorage.getItem(`${STORE} settings`)) || sessionStorage.getItem(STORE);
  for (const [name, value] of Object.entries(JSON.parse(earlier ?? "{}"))) {
    const field = settings.elements[name];
    if (field && (!field.options || [...field.options].some((option) => option.value === value))) field.value = value;
  }
  keepSettings();
  keys.map((key) => ({ key, ...JSON.parse(localStorage.getItem(key)) })).sort((a, b) => a.begun - b.begun).forEach(restoreRow);
}

function keepSettings() {
  sessionStorage.setItem(STORE, JSON.stringify(shared()));
  if (!sheet.inert) localStorage.setItem(`${STORE} settings`, JSON.stringify(shared()));
}

on("input", "#settings [name]", keepSettings);

// A refused row takes a new setting only if it was refused for that very one.
on("change", "#settings [name]", (field) => {
  for (const row of rows().filter((row) => row.finished && !row.ready && row.faults?.includes(field.name))) {
    row.finished.settings[field.name] = field.value;
    finish(row);
  }
});

on("click", "#sheet .outcome button", (button) => {
  const row = button.closest("tbody");
  row.finished = undefined;
  row.ready = false;
  finish(row);
});

// Two tabs would overwrite each other's rows, so the newer one takes over.
addEventListener("storage", ({ key }) => {
  if (key !== `${STORE} tab`) return;
  sheet.inert = settings.inert = true;
  say(sheet.dataset.elsewhere);
});
addEventListener("pageshow", (event) => event.persisted && location.reload());
addEventListener("online", saveAll);
addEventListener("beforeunload", (event) => !sheet.inert && pending().length && event.preventDefault());
settings.addEventListener("submit", (event) => event.preventDefault());
