// Keeps the shift board and its trends fresh, and says so plainly when it cannot.
import { all, on } from "./dom.js";

const EVERY_MS = 30_000;
const PATIENCE_MS = 25_000;
const [SMALLEST_PX, LARGEST_PX] = [14, 44];

const live = document.getElementById("board-live");
let freshAt = Date.now();
let asking = false;

/** Shows the banner of that trouble and fades the figures, or with "" clears both. */
function showTrouble(trouble) {
  for (const banner of all("[data-trouble]")) banner.hidden = banner.dataset.trouble !== trouble;
  live.classList.toggle("is-stale", Boolean(trouble));
  fitWall();
}

/** On a wall screen, chooses the largest type at which the whole board is in view. */
function fitWall() {
  const wall = document.querySelector(".wall");
  const table = wall?.querySelector("#board-table");
  if (!table) return;
  for (let size = LARGEST_PX; size >= SMALLEST_PX; size--) {
    wall.style.fontSize = `${size}px`;
    if (document.documentElement.scrollHeight <= innerHeight && table.scrollWidth <= table.clientWidth) return;
  }
}

/** Swaps the live part, and keeps the focus and any sideways scrolling. */
function show(fresh) {
  const focused = live.contains(document.activeElement) ? document.activeElement : null;
  const scrolled = all(".scroll[id]", live).map((block) => [block.id, block.scrollLeft]);
  live.replaceChildren(...fresh.childNodes);
  for (const [id, left] of scrolled) document.getElementById(id)?.scrollTo({ left });
  if (!focused) return;
  const same = focused.id ? document.getElementById(focused.id) : all("a", live).find((link) => link.href === focused.href);
  same?.focus({ preventScroll: true });
}

async function refresh() {
  // A computer that slept must not show old figures as current, even until the answer comes.
  if (Date.now() - freshAt > 3 * EVERY_MS && !live.classList.contains("is-stale")) showTrouble("server");
  if (asking) return;
  asking = true;
  try {
    const answer = await fetch(location.href, { redirect: "manual", signal: AbortSignal.timeout(PATIENCE_MS) });
    if (answer.type === "opaqueredirect" || answer.status === 403) {
      showTrouble("sign-in");
      return;
    }
    // A proxy's own page may come with any status, so the board itself must be in it.
    const fresh = new DOMParser().parseFromString(await answer.text(), "text/html").getElementById(live.id);
    if (fresh) {
      show(fresh);
      freshAt = Date.now();
    }
    showTrouble(fresh ? "" : "server");
  } catch {
    showTrouble("server");
  } finally {
    asking = false;
  }
}

on("click", ".board tbody tr", (row, event) => {
  if (!event.target.closest("a") && getSelection().isCollapsed) row.querySelector("a").click();
});

setInterval(refresh, EVERY_MS);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
addEventListener("online", refresh);
addEventListener("resize", fitWall);
fitWall();
