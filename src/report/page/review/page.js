
// Filters, sorting and keys, and the start.

const TITLES = ["Identical", "The same text", "In another format", "Similar", "Held back"];
/** All rows, as the user has sorted them. @type {Row[]} */
let sorted = [];
/** Those that pass the filters, as they are listed. @type {Row[]} */
let shown = [];

/** For each document, the first of all that rows link it with, and how many rows those have. */
function findGroups() {
  const parents = docs.map((doc) => doc.index);
  /** @param {number} at */
  const root = (at) => {
    while (parents[at] !== at) at = parents[at] = parents[parents[at]];
    return at;
  };
  for (const { a, b } of rows) parents[root(b.index)] = root(a.index);
  const sizes = new Uint32Array(docs.length);
  for (const { a } of rows) sizes[root(a.index)]++;
  return docs.map((doc) => ({ first: root(doc.index), size: sizes[root(doc.index)] }));
}

function sortRows() {
  const groups = findGroups();
  const collator = new Intl.Collator(undefined, { numeric: true });
  /** @type {Record<string, (x: Row, y: Row) => number>} */
  const orders = {
    bytes: (x, y) => y.b.bytes - x.b.bytes,
    lowest: (x, y) => x.score - y.score,
    highest: (x, y) => y.score - x.score,
    size: (x, y) => groups[y.a.index].size - groups[x.a.index].size || groups[x.a.index].first - groups[y.a.index].first,
    name: (x, y) => collator.compare(x.b.name, y.b.name),
  };
  sorted = [...rows].sort(orders[byId("sort").value]);
}

/** A survey's rows stand under ranges of scores, and all others under their kind of match. @param {Row[]} some */
function sectionsOf(some) {
  const lists = Array.from({ length: 11 }, () => []);
  for (const row of some) lists[isSurvey ? 10 - Math.floor(row.percent / 10) : row.heldBack ? 4 : row.kind].push(row);
  return lists.flatMap((list, at) => {
    if (!list.length) return [];
    const range = 100 - 10 * at;
    const title = isSurvey
      ? `${range === 100 ? "100%" : `${range}% to ${range + 10}%`}: ${counted(sum(histogram.slice(range, range + 10)), noun)}`
      : `${TITLES[at]}: ${counted(list.length, noun)}, ${showSize(sum(list.map((row) => row.b.bytes)))}`;
    return [{ title, rows: list }];
  });
}

function showRows() {
  const least = Number(byId("least").value);
  const wanted = byId("filter").value.trim().toLowerCase();
  const kind = byId("kind").value;
  const needsNumbers = byId("numbers").checked;
  const isNamed = docs.map((doc) => !wanted || doc.name.toLowerCase().includes(wanted) || doc.sender?.toLowerCase().includes(wanted));
  /** @param {Row} row */
  const passes = (row) => row.percent >= least && (isNamed[row.a.index] || isNamed[row.b.index])
    && (kind === "" || Number(kind) === (row.heldBack ? 4 : row.kind))
    && (row.numbersDiffer || !needsNumbers) && row.b.name.startsWith(chosenFolder);
  const sections = sectionsOf(sorted.filter(passes));
  if (byId("sort").value === "lowest") sections.reverse();
  shown = sections.flatMap((section) => section.rows);
  items = sections.flatMap((section) => [section, ...section.rows]);
  Object.assign(byId("empty"), { hidden: shown.length > 0, textContent: rows.length ? "Nothing passes the filter." : "No near-copies were found." });
  Object.assign(byId("all-folders"), { hidden: !chosenFolder, textContent: `× Only ${chosenFolder}` });
  showSlider(least);
  if (!shown.includes(chosen)) {
    chosen = shown[0];
    byId("groups").scrollTop = 0;
  }
  showChoices();
}

function showTicked() {
  const ticked = tickedRows();
  const unseen = ticked.length - shown.filter((row) => row.isTicked && !row.b.isMoved).length;
  const figures = [`${counted(shown.length, isSurvey ? "example" : noun)} shown`];
  if (isPlan) figures.push(`${ticked.length.toLocaleString("en")} ticked, ${showSize(sum(ticked.map((row) => row.b.bytes)))}`);
  if (unseen) figures.push(`${unseen.toLocaleString("en")} of those not shown`);
  byId("shown").textContent = figures.join(" · ");
  byId("download").textContent = `Download plan (${counted(ticked.length, "row")})`;
  Object.assign(byId("move"), { textContent: `Move ${counted(ticked.length, "file")}`, disabled: isBusy || !ticked.length });
  byId("undo").disabled = isBusy || !docs.some((doc) => doc.isMoved);
  byId("finish").disabled = isBusy;
}

/** Call it after any change to what is ticked. */
function showChoices() {
  settle();
  countBranches();
  drawTree();
  redrawList();
  drawDetail();
  showTicked();
}

/** @param {Row[]} some @param {boolean} isWanted */
function tick(some, isWanted) {
  for (const row of some) row.isWanted = isWanted;
  saveChoices();
  showChoices();
}

/** What goes only with its folder is ticked with its folder. @param {Row} row */
function toggle(row) {
  const needsFolder = !row.isTicked && !row.b.mayGoSingly && row.folder !== null;
  chosen = row;
  tick(needsFolder ? rows.filter((other) => other.folder === row.folder) : [row], !row.isTicked);
}

function tickOnlyShown() {
  for (const row of rows) row.isWanted = false;
  tick(shown, true);
}

/** @param {Row} row */
function keepInstead(row) {
  swap(row);
  saveChoices();
  buildTree();
  showRows();
}

/** @param {Row} row */
function choose(row) {
  chosen = row;
  scrollToRow(row);
  redrawList();
  drawn.get(row)?.querySelector("button").focus({ preventScroll: true });
  drawDetail();
  byId("detail").scrollTop = 0;
}

function download() {
  const href = URL.createObjectURL(new Blob(planAsCsv(), { type: "text/csv" }));
  make("a", { href, download: "plan.csv" }).click();
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const target = /** @type {HTMLElement} */ (event.target);
  const page = Math.floor(byId("groups").clientHeight / ITEM_HEIGHT);
  const step = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, End: Infinity, Home: -Infinity }[event.key];
  const typing = target.id === "filter" && Math.abs(step) !== 1;
  if (typing || event.ctrlKey || event.metaKey || event.altKey || target.matches(step ? "select, #least, #detail" : "select")) return;
  if (step && chosen) {
    choose(shown[Math.max(0, Math.min(shown.length - 1, shown.indexOf(chosen) + step))]);
  } else if (event.key === "/") {
    byId("filter").focus();
  } else if (event.key === "x" && isPlan && chosen) {
    toggle(chosen);
  } else if (event.key === "k" && chosen && canSwap(chosen)) {
    keepInstead(chosen);
  } else {
    return;
  }
  event.preventDefault();
}

/** Shows the rows in `data`. */
function start() {
  readRows();
  if (isPlan) loadChoices();
  settle();
  showOverview();
  buildTree();
  countBranches();
  openTop();
  sortRows();
  showRows();
}

function chooseSetting() {
  Object.assign(data, data.settings[byId("setting").selectedIndex]);
  start();
}

if (isSurvey) {
  for (const { name } of data.settings) {
    const selected = name === data.suggested;
    byId("setting").append(make("option", { value: name, selected }, selected ? `${name} (try this first)` : name));
  }
  for (const id of ["setting", "advice"]) byId(id).hidden = false;
  Object.assign(byId("sort"), { hidden: true, value: "highest" });
  byId("kind").hidden = true;
  byId("setting").oninput = chooseSetting;
  chooseSetting();
} else {
  for (const id of ["actions", "plan-keys", "next-step"]) byId(id).hidden = !isPlan;
  if (data.mode === "tidy") {
    byId("sort").value = "bytes";
    byId("next-step").replaceChildren("To act: ", make("code", {}, "nearcopy tidy --plan plan.csv --move-to DIR"));
  }
  start();
}
if (data.isServed) {
  // Records are not moved: their plan is downloaded, and used with --out.
  const canMove = rows.some((row) => row.b.isFile);
  for (const id of ["move", "undo"]) byId(id).hidden = !canMove;
  byId("finish").hidden = false;
  byId("download").classList.toggle("primary", !canMove);
  if (canMove) follow().catch((error) => showNews(error.message));
}
for (const id of ["least", "filter", "kind", "numbers"]) byId(id).oninput = showRows;
byId("sort").oninput = () => {
  sortRows();
  chosen = undefined;
  showRows();
};
byId("all-folders").onclick = () => {
  chosenFolder = "";
  showRows();
};
byId("tick").onclick = () => tick(shown, true);
byId("untick").onclick = () => tick(shown, false);
byId("only").onclick = tickOnlyShown;
byId("download").onclick = download;
byId("move").onclick = moveTicked;
byId("undo").onclick = () => order("/undo", {});
byId("finish").onclick = () => order("/finish", {});
byId("groups").onscroll = drawList;
window.onresize = drawList;
document.onkeydown = onKey;
