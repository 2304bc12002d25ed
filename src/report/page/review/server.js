
// The buttons of a page that is served: move, undo and finish.

const MOST_WARNINGS = 100;
let isBusy = false;
/** The row whose texts are on their way. @type {Row | undefined} */
let awaited;

/** @param {string} path @param {object} parameters @param {object} [body] */
async function ask(path, parameters, body) {
  const query = new URLSearchParams({ token: new URLSearchParams(location.search).get("token"), ...parameters });
  const request = body ? { method: "POST", body: JSON.stringify(body) } : {};
  const answer = await fetch(`${path}?${query}`, request).catch(() => {
    throw new Error("nearcopy is no longer running. Your ticks can still be downloaded as a plan.");
  });
  if (!answer.ok) throw new Error(await answer.text());
  return answer.json();
}

/** One at a time, so that running down the list does not pile up work. @param {Row} row */
async function fetchDiff(row) {
  if (awaited) return;
  awaited = row;
  const diff = await ask("/diff", { row: row.index }).catch((error) => ({ problem: error.message }));
  awaited = undefined;
  data.diffs = { [row.index]: diff };
  drawDetail();
}

/** @param {string} message @param {string[]} warnings */
function showNews(message, warnings = []) {
  const lines = warnings.slice(0, MOST_WARNINGS);
  if (warnings.length > lines.length) lines.push(`… and ${(warnings.length - lines.length).toLocaleString("en")} more.`);
  byId("news").replaceChildren(message, ...lines.map((line) => make("p", {}, line)));
  byId("news").hidden = !message;
}

/** @param {boolean} busy */
function setBusy(busy) {
  isBusy = busy;
  byId("progress").hidden = !busy;
  showTicked();
}

/** Shows the progress until the server has nothing to do, and then what has been moved. */
async function follow() {
  let state = await ask("/state", {});
  while (state.isBusy) {
    setBusy(true);
    showNews(`${state.stage === "Writing" ? "Moving" : "Checking the files again"}…`);
    Object.assign(byId("progress"), { max: Math.max(1, state.total), value: state.done });
    await new Promise((resume) => setTimeout(resume, 150));
    state = await ask("/state", {});
  }
  const moved = new Set(state.moved);
  const needed = new Set(state.needed);
  for (const doc of docs) Object.assign(doc, { isMoved: moved.has(doc.index), isNeeded: needed.has(doc.index) });
  byId("next-step").textContent = `Files are moved to ${state.folder}. Delete that folder once you are sure.`;
  showNews(state.message, state.warnings);
  data.diffs = {};
  setBusy(false);
  showChoices();
}

/** @param {string} path @param {object} body */
async function order(path, body) {
  setBusy(true);
  try {
    await ask(path, {}, body);
    if (path === "/finish") document.body.replaceChildren(make("p", { className: "empty" }, "The review is over. You can close this page."));
    else await follow();
  } catch (error) {
    showNews(error.message);
    setBusy(false);
  }
}

function moveTicked() {
  order("/move", tickedRows().map((row) => {
    const { keeper, kind, jaccard } = outcome(row);
    return [row.b.index, keeper.index, kind, jaccard];
  }));
}
