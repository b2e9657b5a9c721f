// Sends one request at a time, oldest first, and tries again while the server is away.
import { cellsToKeep, editOf, markEdits } from "./kept.js";
import { faultyFields, showNotice, showOutcome, texts } from "./messages.js";
import { codeCell, rows, valuesOf } from "./rows.js";
import { requestKeep, requestPage, requestSave, SignInExpired } from "./server.js";
import { State, stampOf, stateOf, transition } from "./state.js";
import { forgetRow, isTakenOver, storeRow } from "./storage.js";
import { acceptRow, updatePage, updateRow } from "./updating.js";

const RETRY_MS = 3000;

let sending = null;
let retryTimer = null;
let isRefreshDue = false;

/** Returns a function that sends what this tab must send next, if there is anything. */
export function nextToSend() {
  if (isTakenOver()) return null;
  const begun = rows().find((row) => cellsToKeep(row).length);
  if (begun) return () => keep(begun);
  const [queued] = rows().filter((row) => stateOf(row) === State.QUEUED).sort((a, b) => stampOf(a).at - stampOf(b).at);
  return queued ? () => save(queued) : null;
}

/** Sends everything that is due. The promise settles once that is done, or the server is away. */
export function sendAll() {
  sending ??= Promise.resolve().then(sendInTurn);
  return sending;
}

/** Asks for a fresh copy of the page. It waits its turn, or it could undo what was just saved. */
export function refresh() {
  isRefreshDue = !isTakenOver();
  return sendAll();
}

const nextJob = () => nextToSend() ?? (isRefreshDue && refreshPage);

async function sendInTurn() {
  clearTimeout(retryTimer);
  try {
    for (let job = nextJob(); job; job = nextJob()) await job();
    if (retryTimer && !isTakenOver()) showNotice(null);
    retryTimer = null;
  } catch (error) {
    if (!isTakenOver()) showNotice(error instanceof SignInExpired ? texts.expired : texts.offline);
    isRefreshDue = !isTakenOver();
    retryTimer = setTimeout(sendAll, RETRY_MS);
  }
  sending = null;
}

async function refreshPage() {
  isRefreshDue = false;
  const page = await requestPage();
  if (!isTakenOver()) updatePage(page);
}

function showRefusal(row, outcome) {
  const onRecord = outcome.querySelector("template")?.content.querySelector("tbody");
  showOutcome(row, { refusal: outcome });
  if (onRecord) updateRow(row, onRecord);
}

async function keep(row) {
  const cells = cellsToKeep(row);
  const code = codeCell(row).value;
  const sent = Object.fromEntries(cells.map((cell) => [cell.name, cell.value]));
  const answer = await requestKeep(row, cells, editOf(cells[0]));
  if (code !== codeCell(row).value && answer.tagName !== "TBODY") return;
  if (answer.tagName === "TBODY") {
    // A code that was changed meanwhile names another sample, unless it only became this one's round.
    if ([code, codeCell(answer).value].includes(codeCell(row).value)) updateRow(row, answer, sent);
    return;
  }
  if (cells.some((cell) => cell.value !== sent[cell.name])) return;
  // The sound readings beside a faulty one go again, unless they would register a sample.
  const faulty = cells.filter((cell) => faultyFields(answer).includes(cell.name));
  markEdits(faulty.length && row.dataset.page ? faulty : cells, { isRefused: true });
  showRefusal(row, answer);
}

async function save(row) {
  const sent = JSON.stringify(valuesOf(row));
  const answer = await requestSave(row);
  // A row that was edited meanwhile keeps what is typed in it now.
  if (sent !== JSON.stringify(valuesOf(row))) return;
  if (answer.tagName === "TBODY") {
    transition(row, "accept");
    forgetRow(row);
    acceptRow(row, answer);
    // A control can hold or release the rows that are already saved. A sample brings the next nearer.
    isRefreshDue ||= "control" in answer.dataset || Boolean(document.querySelector("[data-countdown]"));
  } else {
    transition(row, "refuse");
    storeRow(row);
    showRefusal(row, answer);
  }
}
