// Signing out warns of the rows that worksheet/storage.js still holds for this user.
import { create } from "./dom.js";

// The codes of the rows that hold a reading or an edit, by the code of their method.
function unsentRows(user) {
  const codes = new Map();
  for (const [key, text] of Object.entries(localStorage)) {
    const [store, owner, method, kind] = key.split(" ");
    if (store !== "worksheet" || owner !== user || kind !== "row") continue;
    const { values, edits = {} } = JSON.parse(text);
    const { code, ...readings } = values;
    if (Object.values(readings).some(Boolean) || Object.keys(edits).length) codes.set(method, [...(codes.get(method) ?? []), code || "?"]);
  }
  return codes;
}

/** Stops the sign-out form, and lists the unsent rows, unless there are none or the user insists. */
export function warnOfUnsent(_form, event) {
  const dialog = document.getElementById("unsent");
  if (!dialog || event.submitter?.name === "anyway") return;
  const items = [...unsentRows(dialog.dataset.user)].map(([method, codes]) => {
    const item = create("li");
    item.append(create("a", { href: `${dialog.dataset.worksheets}${method}/`, textContent: `${codes.join(", ")} (${method})` }));
    return item;
  });
  if (!items.length) return;
  event.preventDefault();
  document.getElementById("unsent-rows").replaceChildren(...items);
  dialog.showModal();
}
