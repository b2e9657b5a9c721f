// The form above the table, whose settings apply to every row: time, instruments, material.

export const settingsForm = document.getElementById("settings");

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
