// The form above the table, whose settings apply to every row: time, instruments, material.
import { all, create } from "../dom.js";

export const settingsForm = document.getElementById("settings");
export const settingsFold = settingsForm.closest("details");

const fields = () => all(".field [name]", settingsForm);

// The server says which titres, blanks and curves apply, with their values.
const isShared = (field) => /^(titre$|shared-)/.test(field.name);
const isOptional = (field) => isShared(field) || ["measured_at", "material"].includes(field.name);

/** Tells whether a setting that every result needs is still empty. */
export const isChoiceMissing = () => fields().some((field) => !field.value && !isOptional(field));

/** Writes the settings into the line that they fold into. A gap and a typed time stand out. */
export function showSettings() {
  const shown = fields().filter((field) => !isShared(field) && (field.value || !isOptional(field)));
  const parts = shown.map((field) => {
    const value = field.selectedOptions?.[0].text ?? field.value;
    const isInstrument = field.value && field.name.startsWith("instrument-");
    return create("span", {
      textContent: isInstrument ? value.split(" · ")[0] : `${field.labels[0].textContent}: ${field.value ? value : "?"}`,
      className: !field.value || field.name === "measured_at" ? "warn" : "",
    });
  });
  document.getElementById("chosen").replaceChildren(...parts);
}

/** Adds the choices that a fresh copy of the page offers, such as a new titre. */
export function addOptions(page) {
  for (const select of all("select", settingsForm)) {
    const known = [...select.options].map((option) => option.value);
    const offered = [...(page.getElementById(select.id)?.options ?? [])];
    for (const { text, value } of offered) if (value && !known.includes(value)) select.add(new Option(text, value));
  }
}

/** Returns the settings by field name. */
export function readSettings() {
  return Object.fromEntries([...new FormData(settingsForm)].filter(([name]) => !name.startsWith("csrf")));
}

/** Fills in the form, leaving out any choice that is no longer offered. */
export function applySettings(settings) {
  for (const [name, value] of Object.entries(settings)) {
    const field = settingsForm.elements[name];
    if (field && (!field.options || [...field.options].some((option) => option.value === value))) field.value = value;
  }
}
