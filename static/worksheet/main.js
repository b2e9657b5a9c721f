// Starts the worksheet, and ties its events to the modules beside this one. Read state.js first.
import { on } from "../dom.js";
import { ACTIONS, keepSoon, retryWithSetting, rowEdited, rowLeft } from "./editing.js";
import { firstBlankCell, goToSample, goToWaitingRow, keyPressed, rememberText } from "./keyboard.js";
import { goToOtherTest, leaveFor, showOtherTests, submitOnceSent } from "./leaving.js";
import { showNotice, showOutcome, texts } from "./messages.js";
import { pasteBlock } from "./pasting.js";
import { restore } from "./restoring.js";
import { focusCell, isBlank, openCells, rowOf, rows, sheet } from "./rows.js";
import { nextToSend, refresh, sendAll } from "./saving.js";
import { isChoiceMissing, readSettings, settingsFold, showSettings } from "./settings.js";
import { storeSettings, takeOver } from "./storage.js";

const REFRESH_MS = 60000;

const SHORTCUTS = {
  F2: () => focusCell(document.getElementById("find")),
  F4: goToOtherTest,
  F8: () => document.querySelector("#next-sheet a")?.click(),
};

on("input", "#sheet input", (cell) => rowEdited(rowOf(cell)));
on("focusin", "#sheet input", rememberText);
on("focusin", "#sheet tbody", showOtherTests);
on("keydown", "#sheet input", keyPressed);
on("focusout", "#sheet [name=code]", (cell) => keepSoon(rowOf(cell)));

on("click", "#sheet [data-act]", (button) => {
  const row = rowOf(button);
  // The button is about to be hidden.
  focusCell(openCells(row).find(isBlank) ?? openCells(row).at(-1));
  ACTIONS[button.dataset.act](row);
});

on("focusout", "#sheet tbody", (row, event) => {
  // Turning to another window is not leaving the row.
  if (!row.contains(event.relatedTarget) && document.activeElement !== event.target) rowLeft(row);
});

on("paste", "#sheet input", (cell, event) => {
  const text = event.clipboardData.getData("text/plain").replace(/(\r?\n)+$/, "");
  if (!/[\t\n]/.test(text)) return;
  event.preventDefault();
  pasteBlock(cell, text);
});

on("keydown", "#find", (input, event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  if (input.value.trim()) goToSample(input.value);
  else goToWaitingRow();
  input.value = "";
});

on("keydown", "body", (_body, event) => {
  if (!SHORTCUTS[event.key] || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  SHORTCUTS[event.key]();
});

on("click", "a[href]:not([href^='#'])", (link, event) => {
  if (event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  leaveFor(link.href);
});

on("input", "#settings [name]", storeSettings);
on("input", "#settings [name]", showSettings);
on("change", "#settings [name]", retryWithSetting);
on("change", "#settings [name]", refresh);
on("submit", "#settings", (_form, event) => event.preventDefault());
addEventListener("submit", (event) => submitOnceSent(event.target, event), { capture: true });

addEventListener("online", sendAll);
addEventListener("pageshow", (event) => {
  if (event.persisted) location.reload();
});
addEventListener("beforeunload", (event) => {
  if (nextToSend()) event.preventDefault();
});
document.addEventListener("visibilitychange", () => document.hidden || refresh());
setInterval(() => document.hidden || refresh(), REFRESH_MS);

const served = JSON.stringify(readSettings());
takeOver(() => showNotice(texts.elsewhere));
restore();
showSettings();
settingsFold.open = isChoiceMissing();
if (served !== JSON.stringify(readSettings())) refresh();
for (const row of rows()) if (row.dataset.lastRead) showOutcome(row);
if (sheet.dataset.wanted) goToSample(sheet.dataset.wanted);
else focusCell(firstBlankCell(rows()));
