// The worksheet. Whatever is typed stays in localStorage until the server has answered that it is saved.
"use strict";

const sheet = document.getElementById("sheet");
const settings = document.getElementById("settings");
const RETRY_MS = 3000, PATIENCE_MS = 45000, PREVIEW_MS = 200;

const rows = () => [...sheet.tBodies];
const codeOf = (row) => row.querySelector("[name=code]");
const readings = (row) => all("input.number", row);
const open = (root) => all("input:not([readonly], [type=hidden])", root);
const isEmpty = (row) => open(row).every((input) => !input.value.trim());
const isFull = (row) => open(row).length > 0 && open(row).every((input) => input.value.trim());
const isSpare = (row) => !row.dataset.page && isEmpty(row);
const same = (a, b) => a?.replace(",", ".") === b?.replace(",", ".");
const values = (row) => Object.fromEntries(all("input", row).map((input) => [input.name, input.value]));
const shared = () => Object.fromEntries([...new FormData(settings)].filter(([name]) => !name.startsWith("csrf")));
const newId = () => crypto.getRandomValues(new Uint32Array(2)).join("-");

// One key for each row, so that two tabs do not overwrite each other's.
function keep(row) {
  row.key ??= `${sheet.dataset.store} ${newId()}`;
  if (isEmpty(row)) localStorage.removeItem(row.key);
  else localStorage.setItem(row.key, JSON.stringify({ values: values(row), finished: row.finished, begun: (row.begun ??= performance.timeOrigin + performance.now()) }));
}

function say(text) {
  const state = document.getElementById("sheet-state");
  state.textContent = text ?? "";
  state.hidden = !text;
}

function show(row, outcome) {
  const note = Object.assign(document.createElement("small"), { textContent: sheet.dataset.unsaved });
  row.original ??= [...row.querySelector(".outcome").childNodes];
  row.querySelector(".outcome").replaceChildren(...(isEmpty(row) ? row.original : [outcome ?? "", note]));
  const faulty = outcome?.querySelectorAll ? all("[data-field]", outcome).map((fault) => fault.dataset.field) : [];
  for (const input of open(row)) input.setAttribute("aria-invalid", faulty.includes(input.name));
}

function spareRow() {
  if (!rows().some(isSpare)) sheet.append(document.getElementById("blank-row").content.cloneNode(true));
  return rows().find(isSpare);
}

function rowOf(text, except) {
  const code = text.trim().replace(/\s+/g, " ");
  return rows().findLast((row) => row !== except && !("variant" in row.dataset) && code &&
    (codeOf(row).value.trim() === code || row.dataset.number === code.toUpperCase() || (row.dataset.page && code.endsWith(row.dataset.page))));
}

function focus(input) {
  input?.focus();
  input?.select?.();
}

function goTo(code) {
  let row = rowOf(code);
  if (!row) {
    row = spareRow();
    codeOf(row).value = code;
    changed(row);
  }
  focus(open(row).find((input) => !input.value) ?? row.querySelector(".outcome a") ?? readings(row)[0]);
}

async function send(data) {
  const response = await fetch(location.pathname, {
    method: "POST",
    body: new URLSearchParams(data),
    headers: { "X-CSRFToken": csrfToken(), "HX-Request": "true" },
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  if (response.status >= 500) throw new Error();
  const answer = Object.assign(document.createElement("template"), { innerHTML: await response.text() });
  const found = answer.content.querySelector("tbody[data-page], [data-outcome]");
  if (!found) throw Object.assign(new Error(), { said: sheet.dataset.expired });
  return found;
}

function changed(row) {
  row.finished = undefined;
  row.refused = false;
  keep(row);
  show(row);
  spareRow();
  clearTimeout(row.timer);
  if (readings(row).some((input) => input.value && !input.readOnly)) row.timer = setTimeout(preview, PREVIEW_MS, row);
}

async function preview(row) {
  const typed = JSON.stringify(values(row));
  const outcome = await send({ ...shared(), ...values(row) }).catch(() => null);
  if (typed === JSON.stringify(values(row)) && !row.finished) show(row, outcome);
}

// The time and the settings are those of this moment, however late the row reaches the server.
function finish(row) {
  if (!row.isConnected) return;
  if (row.finished) {
    row.refused = false;
    saveAll();
  } else if (isFull(row)) {
    clearTimeout(row.timer);
    row.finished = { at: Date.now(), settings: shared() };
    keep(row);
    saveAll();
  } else if (readings(row).every((input) => input.value.trim()) && !codeOf(row).value.trim()) {
    clearTimeout(row.timer);
    show(row, sheet.dataset.noCode);
  }
}

const pending = () => rows().filter((row) => row.finished && !row.refused).sort((a, b) => a.finished.at - b.finished.at);
let saving = false, retry;

async function saveAll() {
  if (saving) return;
  saving = true;
  clearTimeout(retry);
  try {
    for (let row; (row = pending()[0]); ) {
      const { finished } = row;
      const age = Math.max(Math.floor((Date.now() - finished.at) / 1000), 0);
      const answer = await send({ ...finished.settings, ...values(row), age, save: 1 });
      if (retry) say((retry = null));
      // A row that was edited meanwhile keeps what is typed in it now.
      if (row.finished !== finished) continue;
      if (answer.tagName === "TBODY") replace(row, answer);
      else {
        row.refused = true;
        show(row, answer);
      }
    }
  } catch (error) {
    say(error.said ?? sheet.dataset.offline);
    retry = setTimeout(saveAll, RETRY_MS);
  }
  saving = false;
}

function replace(row, saved) {
  const twin = rowOf(codeOf(saved).value, row);
  const focused = row.contains(document.activeElement);
  localStorage.removeItem(row.key);
  row.finished = undefined;
  row.querySelectorAll("input").forEach((input) => (input.readOnly = true));
  row.replaceWith(saved);
  if (twin && isEmpty(twin) && !twin.contains(document.activeElement)) twin.remove();
  if (focused) focus(open(saved)[0] ?? saved.querySelector(".outcome a"));
}

function paste(input, lines) {
  const row = input.closest("tbody");
  // A heading has no figures.
  if (lines.length > 1 && !lines[0].some((cell) => /\d[.,]\d|^\d+$/.test(cell)) && lines[0].length > 1) lines.shift();
  const width = Math.max(...lines.map((line) => line.length));
  const start = Math.max(readings(row).indexOf(input), 0);
  const named = input.name === "code" || (start === 0 && lines.every((line) => /^\D*$|[^\d\s.,+-]/.test(line[0])) && width > 1);
  if (width - named + start > readings(row).length) return say(sheet.dataset.misfit);
  say(null);
  const first = rows().indexOf(row), touched = [];
  lines.forEach((line, n) => {
    if (named && !line.some(Boolean)) return;
    if (!named && !rows()[first + n]) sheet.append(document.getElementById("blank-row").content.cloneNode(true));
    const target = named ? (rowOf(line[0]) ?? spareRow()) : rows()[first + n];
    if (named && !target.dataset.page) codeOf(target).value = line[0];
    line.slice(Number(named)).forEach((text, column) => {
      const cell = readings(target)[start + column];
      if (text && cell && !cell.readOnly) cell.value = text;
      else if (text && !same(cell?.value, text)) say(sheet.dataset.skipped);
    });
    touched.push(target);
    changed(target);
  });
  touched.forEach(finish);
}

on("input", "#sheet input", (input) => changed(input.closest("tbody")));

on("focusin", "#sheet input", (input) => (input.before = input.value));

on("focusout", "#sheet tbody", (row, event) => {
  // Turning to another window is not leaving the row.
  if (!row.contains(event.relatedTarget) && document.activeElement !== event.target) finish(row);
});

on("keydown", "#sheet input", (input, event) => {
  const row = input.closest("tbody");
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) {
    const column = all(`#sheet [name="${input.name}"]`).filter((other) => other === input || open(other.parentNode).length);
    focus(column[column.indexOf(input) + step]);
  } else if (event.key === "Enter") {
    const scanned = input.name !== "code" && input.value.match(/https?:\/\/\S+$/)?.[0];
    if (scanned || (input.name === "code" && rowOf(input.value, row))) {
      const code = scanned || input.value;
      input.value = scanned ? input.before : "";
      changed(row);
      goTo(code);
    } else {
      const inputs = open(sheet);
      focus(inputs[inputs.indexOf(input) + (event.shiftKey ? -1 : 1)]);
    }
  } else return;
  event.preventDefault();
});

on("paste", "#sheet input", (input, event) => {
  const text = event.clipboardData.getData("text/plain").replace(/(\r?\n)+$/, "");
  if (!/[\t\n]/.test(text)) return;
  event.preventDefault();
  paste(input, text.split(/\r?\n/).map((line) => line.split("\t").map((cell) => cell.trim())));
});

on("keydown", "#find", (input, event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  if (input.value.trim()) goTo(input.value);
  input.value = "";
});

// Other settings may be what a refused row was waiting for.
on("change", "#settings [name]", () => {
  for (const row of rows().filter((row) => row.refused)) {
    row.refused = false;
    row.finished.settings = shared();
    keep(row);
  }
  saveAll();
});

settings.addEventListener("submit", (event) => event.preventDefault());
addEventListener("online", saveAll);
addEventListener("beforeunload", (event) => pending().length && event.preventDefault());

const kept = Object.keys(localStorage).filter((key) => key.startsWith(`${sheet.dataset.store} `)).map((key) => ({ key, ...JSON.parse(localStorage.getItem(key)) }));
for (const { key, values: typed, finished, begun } of kept.sort((a, b) => a.begun - b.begun)) {
  const known = rowOf(typed.code);
  const fits = known && isEmpty(known) && open(known).length && readings(known).every((cell) => !cell.readOnly || same(cell.value, typed[cell.name]));
  const row = fits ? known : spareRow();
  // Further portions of a draft that someone else has since finished.
  for (const name of Object.keys(typed).filter((name) => !(name in values(row)))) {
    readings(row).at(-1).after(Object.assign(readings(row).at(-1).cloneNode(), { name, readOnly: false }));
  }
  for (const input of open(row)) input.value = typed[input.name] ?? "";
  Object.assign(row, { key, begun });
  changed(row);
  row.finished = isFull(row) ? finished : undefined;
  keep(row);
  finish(row);
}
saveAll();
// Not in a draft's further portions, where a new sample's readings would do harm.
focus(open(sheet).find((input) => !input.value && !input.closest("tbody").querySelector("[readonly]")));
