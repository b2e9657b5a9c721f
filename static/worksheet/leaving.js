// Going to another page. What is typed is sent first, so that nobody is asked a needless question.
import { all } from "../dom.js";
import { rowLeft } from "./editing.js";
import { showNotice, texts } from "./messages.js";
import { rowOf, rows } from "./rows.js";
import { nextToSend, sendAll } from "./saving.js";

const bar = document.getElementById("other-tests");

/** Shows the links to the other tests of the row's sample. */
export function showOtherTests(row) {
  bar.replaceChildren(row.querySelector("template")?.content.cloneNode(true) ?? "");
}

/** Goes to the address once everything is sent. While the server is away, the page stays. */
export async function leaveFor(address) {
  const cell = document.activeElement;
  if (rows().includes(rowOf(cell))) rowLeft(rowOf(cell));
  // Keys that are meant for the next page must not land in this one.
  cell.blur();
  await sendAll();
  if (nextToSend()) cell.focus();
  else location.assign(address);
}

/** Goes to the sample's next test: one that waits, if there is any. */
export function goToOtherTest() {
  const link = bar.querySelector("[data-waiting]") ?? all("a", bar)[0];
  if (link) leaveFor(link.href);
  else showNotice(texts.noOtherTest);
}

/** Holds a form back, such as that for signing out, until the server has had its chance. */
export async function submitOnceSent(form, event) {
  if (!nextToSend() || "waited" in form.dataset) return;
  event.preventDefault();
  event.stopImmediatePropagation();
  await sendAll();
  form.dataset.waited = "";
  // Not within the event, in which a form cannot be submitted again.
  setTimeout(() => {
    form.requestSubmit(event.submitter);
    delete form.dataset.waited;
  });
}
