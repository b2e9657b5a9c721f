// The method editor: stages and outputs that come and go, and the lists that inputs are taken from.
import { all, on } from "./dom.js";

const form = document.querySelector(".method-editor");
const published = document.getElementById("links");
const value = (name) => form.elements[name].value;
/** Returns the field of the same row that has another name. */
const beside = (field, name) => form.elements[field.name.replace(/[^-]+$/, name)];

function ownStages(kind, except) {
  const prefixes = all("[data-blocks=shared] > [data-block]").map((block) => block.dataset.block);
  return prefixes
    .filter((prefix) => value(`${prefix}-kind`) === kind && prefix !== except)
    .map((prefix) => {
      const [key, name, unit] = ["key", "name", "unit"].map((field) => value(`${prefix}-${field}`));
      const option = new Option(`${published.dataset.own}: ${name || key}`, `/${key}`);
      Object.assign(option.dataset, { name, unit });
      return option;
    });
}

function offerLinks(select) {
  const source = beside(select, "source").value;
  const own = ownStages(source, select.closest("[data-block]")?.dataset.block);
  const others = all(`[data-source="${source}"]`, published.content).map((option) => option.cloneNode(true));
  const options = [new Option("—", ""), ...own, ...others];
  const kept = (select.dataset.source ?? source) === source ? select.selectedOptions[0] : undefined;
  // A source that has gone stays chosen, so that the check names it and nothing else takes its place.
  if (kept && !options.some((option) => option.value === kept.value)) options.push(kept);
  const chosen = kept?.value || (own.length === 1 ? own[0].value : "");
  select.replaceChildren(...options);
  select.value = chosen;
  select.dataset.source = source;
  if (chosen && !kept?.value) describe(select);
}

// The chosen source lends the input its name and unit, unless some are typed.
function describe(select) {
  for (const name of ["name", "unit"]) beside(select, name).value ||= select.selectedOptions[0].dataset[name] ?? "";
}

function refresh() {
  all("select[name$=-link]", form).forEach(offerLinks);
  const sources = all("[name^=determination-inputs-][name$=-source]", form)
    .filter((source) => (beside(source, "symbol").value + beside(source, "name").value).trim())
    .map((source) => source.value);
  form.elements.derived.value = sources.includes("result") && !sources.includes("reading") && !sources.includes("typed");
  for (const blocks of all("[data-blocks]")) {
    const full = all("[data-block]", blocks).length >= blocks.dataset.most;
    for (const button of all("[data-add-block]", blocks)) button.disabled = full;
  }
}

const announce = () => ["change", "input"].forEach((type) => form.dispatchEvent(new Event(type, { bubbles: true })));

// The first titre has the key that format 1 gives it.
function freeKey(kind) {
  const taken = all("[name$=-key]", form).map((field) => field.value);
  let key = kind === "titre" ? "standardisation" : kind;
  for (let n = 2; taken.includes(key); n++) key = `${kind}-${n}`;
  return key;
}

// On the form, so that it has run before the document's listener shows and hides fields.
form.addEventListener("change", ({ target }) => {
  if (target.matches("[name$=-link]")) describe(target);
  refresh();
});

on("click", "[data-add-block]", (button) => {
  const blocks = button.closest("[data-blocks]");
  const template = blocks.querySelector(":scope > template");
  template.insertAdjacentHTML("beforebegin", template.innerHTML.replaceAll("__block__", blocks.dataset.next++));
  const block = template.previousElementSibling;
  const field = (name) => form.elements[`${block.dataset.block}-${name}`];
  const kind = button.dataset.addBlock;
  if (kind) {
    field("key").value = freeKey(kind);
    field("kind").value = kind;
    field("portions").value = { titre: 2, blank: 1, curve: 5 }[kind];
  }
  announce();
  field("name").focus();
});

on("click", "[data-remove-block]", (button) => {
  const block = button.closest("[data-block]");
  const blocks = block.closest("[data-blocks]");
  if (value(`${block.dataset.block}-name`) && !confirm(button.dataset.removeBlock)) return;
  block.remove();
  announce();
  blocks.querySelector("[data-add-block]").focus();
});

// A large method has more fields than the server takes, so they travel as one.
function pack(data) {
  if (data.has("packed")) return;
  const fields = Object.fromEntries(data);
  const kept = ["csrfmiddlewaretoken", "form_token", "revision"];
  for (const name of Object.keys(fields)) if (!kept.includes(name)) data.delete(name);
  for (const name of kept) delete fields[name];
  data.set("packed", JSON.stringify(fields));
}

form.addEventListener("formdata", ({ formData }) => pack(formData));
form.addEventListener("htmx:configRequest", ({ detail }) => {
  const fields = new FormData(form);
  for (const name of new Set(detail.formData.keys())) detail.formData.delete(name);
  for (const [name, text] of fields) detail.formData.set(name, text);
});

announce();
