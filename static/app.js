// Small helps for forms. Every figure is computed by the server.
import { all, create, csrfToken, on } from "./dom.js";
import { warnOfUnsent } from "./signout.js";

function showWhen() {
  for (const field of all("[data-show-when]")) {
    const [name, ...values] = field.dataset.showWhen.split(" ");
    const control = field.closest("form").elements[name];
    field.hidden = !values.includes(control.type === "checkbox" ? String(control.checked) : control.value);
  }
}

function markFaults() {
  for (const errors of all(".errors[id]")) {
    const input = document.getElementById(errors.id.replace(/_error$/, ""));
    input?.setAttribute("aria-invalid", errors.childElementCount > 0);
    if (errors.childElementCount) input?.setAttribute("aria-describedby", errors.id);
  }
}

const isBlank = (row) => all("input", row).every((input) => !input.value.trim());

// A half-typed reading may call for more portions, so unused rows go away again.
function showPortions(count) {
  if (!count) return;
  for (const row of all("[data-portion]")) {
    row.hidden = row.dataset.portion > count && isBlank(row) && !row.contains(document.activeElement);
  }
}

function offerOptions(template) {
  const select = document.getElementById(template.dataset.options);
  const fresh = template.content.querySelector("select");
  const values = (list) => [...list.options].map((option) => option.value).join();
  if (values(select) === values(fresh)) return;
  const chosen = select.value;
  select.replaceChildren(...fresh.options);
  if (select.value !== chosen) select.dispatchEvent(new Event("input", { bubbles: true }));
}

on("change", "form", showWhen);
on("submit", "#sign-out", warnOfUnsent);

on("submit", "form", (form) => {
  if (form.elements.csrfmiddlewaretoken && csrfToken()) form.elements.csrfmiddlewaretoken.value = csrfToken();
});

on("click", "[data-add-row]", (button) => {
  const rows = button.closest("[data-rows]");
  const total = button.form.elements[`${rows.dataset.rows}-TOTAL_FORMS`];
  const template = rows.querySelector("template");
  template.insertAdjacentHTML("beforebegin", template.innerHTML.replaceAll("__prefix__", total.value++));
  showWhen();
  template.previousElementSibling.querySelector("input, select").focus();
});

on("click", "[data-add-portion]", () => {
  const row = document.querySelector("[data-portion][hidden]");
  if (!row) return;
  row.hidden = false;
  row.querySelector("input").focus();
});

on("click", "[data-print]", () => print());

on("change", "[data-tick-all]", (box) => {
  for (const other of all("input[type=checkbox]:not([data-one-by-one])", box.closest("table"))) other.checked = box.checked;
});

// Answering a query ticks its result.
on("input", "[data-ticks]", (input) => {
  const box = input.form.querySelector(`[name=results][value^="${input.dataset.ticks}:"]`);
  if (box) box.checked = Boolean(input.value.trim());
});

// Enter moves on to the next reading, and saves from the last one or from an unused row.
on("keydown", "[data-enter-moves] input.number", (input, event) => {
  if (event.key !== "Enter") return;
  const inputs = all("input.number:enabled", input.closest("[data-enter-moves]")).filter((i) => i.offsetParent);
  const next = inputs[inputs.indexOf(input) + 1];
  const row = input.closest("tr");
  if (!next || (isBlank(row) && !row.contains(inputs[0]))) return;
  event.preventDefault();
  next.focus();
  next.select();
});

// Enter in a box with its own button must not press the form's first one.
on("keydown", "[data-own-button] input", (input, event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  input.closest("[data-own-button]").querySelector("button").click();
});

document.addEventListener("htmx:configRequest", ({ detail }) => {
  if (csrfToken()) detail.parameters.csrfmiddlewaretoken = csrfToken();
  detail.headers["X-Changed"] = encodeURIComponent(detail.triggeringEvent?.target?.name ?? "");
});

on("htmx:beforeSwap", ".entry #live", (live) => {
  for (const shown of all("[id^=value-], .readings .errors, .columns .errors", live.closest("form"))) shown.replaceChildren();
});

document.addEventListener("htmx:afterSwap", () => {
  showPortions(Number(document.querySelector("[data-rows-needed]")?.dataset.rowsNeeded));
  all("template[data-options]").forEach(offerOptions);
  markFaults();
});

// A result left on screen would belong to other readings.
for (const type of ["htmx:sendError", "htmx:responseError"]) {
  on(type, "[data-offline]", (live) => {
    live.replaceChildren(create("p", { className: "notice bad", textContent: live.dataset.offline }));
    for (const value of all("[id^=value-]")) value.textContent = "";
  });
}

showWhen();
// A block that scrolls must be reachable by keyboard.
for (const block of all(".scroll")) if (block.scrollWidth > block.clientWidth) block.tabIndex = 0;
for (const select of all("[data-local-zone]")) {
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone.replace("Kiev", "Kyiv");
  if (!select.querySelector("[selected]") && [...select.options].some((o) => o.value === zone)) select.value = zone;
}
document.querySelector("[data-all-sound] [name=password]")?.focus({ preventScroll: true });
document.querySelector("[aria-invalid=true]")?.focus();
