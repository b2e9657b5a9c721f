// Starts the worksheet, and ties its events to the modules beside this one. Read state.js first.
import { on } from "../dom.js";
import { queueAfresh, queueIfFull, retryWithSetting, rowEdited } from "./editing.js";
import { firstBlankCell, goToSample, keyPressed, rememberText } from "./keyboard.js";
import { showNotice, texts } from "./messages.js";
import { pasteBlock } from "./pasting.js";
import { restore } from "./restoring.js";
import { focusCell, rowOf, rows } from "./rows.js";
import { nextToSave, saveQueued } from "./saving.js";
import { storeSettings, takeOver } from "./storage.js";

on("input", "#sheet input", (cell) => rowEdited(rowOf(cell)));
on("focusin", "#sheet input", rememberText);
on("keydown", "#sheet input", keyPressed);
on("click", "#sheet .outcome button:not([data-save])", (button) => queueAfresh(rowOf(button)));
on("click", "#sheet [data-save]", (button) => queueIfFull(rowOf(button), { asItIs: true }));

on("focusout", "#sheet tbody", (row, event) => {
  // Turning to another window is not leaving the row.
  if (!row.contains(event.relatedTarget) && document.activeElement !== event.target) queueIfFull(row);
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
  input.value = "";
});

on("input", "#settings [name]", storeSettings);
on("change", "#settings [name]", retryWithSetting);
on("submit", "#settings", (_form, event) => event.preventDefault());

addEventListener("online", saveQueued);
addEventListener("pageshow", (event) => {
  if (event.persisted) location.reload();
});
addEventListener("beforeunload", (event) => {
  if (nextToSave()) event.preventDefault();
});

takeOver(() => showNotice(texts.elsewhere));
restore();
focusCell(firstBlankCell(rows()));
