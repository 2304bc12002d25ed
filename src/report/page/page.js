/**
 * @typedef {{same?: string[], changed?: string[], skipped?: number}} Piece
 * @typedef {{a: string, b: string, ids: number[], score: number, percent: number, line: ?string,
 *            missing?: string, difference?: string, numbersDiffer?: boolean, pieces?: Piece[], problem?: string, ticked: boolean, item: HTMLElement}} Row
 */

const isSurvey = Boolean(data.settings);
const noun = data.isPlan ? "dropped document" : isSurvey ? "sampled document" : "pair";
/** @type {Row[]} */
let rows = [];
/** Those that the plan drops; a held-back document is shown, but cannot be ticked. @type {Row[]} */
let planned = [];
/** @type {Row[][]} */
let groups = [];
let total = 0;
let lowest = 0;
/** @type {Row[]} */
let shown = [];
/** @type {Row | undefined} */
let chosen;

/** @param {Row} row */
function rangeOf(row) {
  return 10 * Math.floor(row.percent / 10);
}

/** A plan groups by keeper, a survey by range of scores, and pairs by whatever links them. @returns {Row[][]} */
function groupRows() {
  const parents = new Map();
  /** @param {number} id */
  const root = (id) => {
    while (parents.has(id)) id = parents.get(id);
    return id;
  };
  for (const { ids: [a, b] } of rows) if (root(a) !== root(b)) parents.set(root(b), root(a));
  const groups = new Map();
  for (const row of rows) {
    const key = data.isPlan ? row.ids[0] : isSurvey ? rangeOf(row) : root(row.ids[0]);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  /** @type {(x: Row, y: Row) => number} */
  const order = (x, y) => (isSurvey ? y.score - x.score : x.ids[0] - y.ids[0] || x.ids[1] - y.ids[1]);
  return [...groups.values()].map((group) => group.sort(order));
}

/** @param {Row} row */
function makeItem(row) {
  const names = (data.isPlan ? [row.b] : [row.a, row.b]).map((name) => make("bdi", {}, name));
  if (row.missing) names.push(make("span", { className: "tag" }, `Held back: ${row.difference}`));
  if (row.numbersDiffer && !isSurvey) names.push(make("span", { className: "tag numbers" }, "A number differs"));
  const score = make("span", { className: "score" }, percent(row.score));
  const item = make("li", {}, make("button", { onclick: () => choose(row) }, make("span", { className: "names" }, ...names), score));
  if (data.isPlan && !row.missing) {
    const onchange = () => tick([row], !row.ticked);
    item.prepend(make("input", { type: "checkbox", checked: true, ariaLabel: `Drop ${row.b}`, onchange }));
  }
  return item;
}

/** @type {Record<string, (x: Row[], y: Row[]) => number>} */
const orders = {
  lowest: (x, y) => Math.min(...x.map((row) => row.score)) - Math.min(...y.map((row) => row.score)),
  highest: (x, y) => Math.max(...y.map((row) => row.score)) - Math.max(...x.map((row) => row.score)),
  size: (x, y) => y.length - x.length,
  name: (x, y) => x[0].a.localeCompare(y[0].a, undefined, { numeric: true }),
};

/** @param {Row[]} group @returns {(Node | string)[]} */
function heading(group) {
  if (data.isPlan) return ["Keeps ", make("bdi", {}, group[0].a)];
  if (isSurvey) {
    const range = rangeOf(group[0]);
    const scores = range === 100 ? "100%" : `${range}% to ${range + 10}%`;
    return [`${scores}: ${counted(sum(data.histogram.slice(range, range + 10)), noun)}`];
  }
  return [`${counted(new Set(group.flatMap((row) => row.ids)).size, "document")}, ${counted(group.length, "pair")}`];
}

function showGroups() {
  const least = Number(byId("least").value);
  const wanted = byId("filter").value.trim().toLowerCase();
  /** @param {Row} row */
  const passes = (row) => row.percent >= least && `${row.a}\n${row.b}`.toLowerCase().includes(wanted)
    && (row.numbersDiffer || !byId("numbers").checked);
  const visible = groups.map((group) => group.filter(passes)).filter((group) => group.length).sort(orders[byId("sort").value]);
  shown = visible.flat();
  byId("groups").replaceChildren(...visible.map((group) => {
    return make("section", {}, make("h2", {}, ...heading(group)), make("ul", {}, ...group.map((row) => row.item)));
  }));
  if (!shown.length) byId("groups").append(make("p", { className: "empty" }, total ? "Nothing passes the filter." : "No near-copies were found."));
  const held = shown.filter((row) => row.missing).length;
  byId("shown").textContent = `${counted(shown.length - held, noun)}${held ? ` and ${held} held back` : ""} in ${counted(visible.length, "group")}`;
  if (isSurvey) byId("shown").textContent = counted(shown.length, "example");
  byId("above").textContent = `${counted(sum(data.histogram.slice(least)), noun)} at ${least}% or more`;
  [...byId("histogram").children].forEach((bar, at) => bar.classList.toggle("faded", lowest + at < least));
  choose(chosen && shown.includes(chosen) ? chosen : shown[0]);
}

/** @param {Row | undefined} row */
function choose(row) {
  for (const each of new Set([chosen, row])) {
    each?.item.classList.toggle("chosen", each === row);
    each?.item.querySelector("button")?.setAttribute("aria-current", String(each === row));
  }
  chosen = row;
  byId("detail").replaceChildren(...(row ? sideBySide(row) : []));
  byId("detail").scrollTop = 0;
}

/** @param {Row} row @returns {HTMLElement[]} */
function sideBySide(row) {
  const similarity = `${data.measure} ${percent(row.score)}`;
  const fate = row.missing ? "Held back, so also kept" : row.ticked ? "Dropped" : "Unticked, so also kept";
  const roles = data.isPlan ? ["Kept", `${fate} · ${similarity}`] : ["First", `Second · ${similarity}`];
  const heads = [row.a, row.b].map((name, side) => make("div", {}, make("p", {}, roles[side]), make("bdi", {}, name)));
  const blocks = [make("div", { className: "sides heading" }, ...heads)];
  /** @param {string} text */
  const gap = (text) => blocks.push(make("p", { className: "gap" }, text));
  if (row.missing) gap(`It has ${row.missing} that the kept document lacks. Only the texts are shown.`);
  if (!row.pieces) gap(`The texts could not be read again. ${row.problem}`);
  else if (!row.pieces.length) gap("Neither file has text. Their bytes are equal.");
  else if (!row.pieces.some((piece) => piece.changed)) gap("No word differs in what is shown.");
  /** @type {HTMLElement[] | undefined} */
  let cells;
  for (const piece of row.pieces ?? []) {
    const texts = piece.same ?? piece.changed;
    if (!texts) {
      gap(piece.skipped ? counted(piece.skipped, "equal word") : "The rest is left out. “nearcopy compare” shows more.");
      cells = undefined;
      continue;
    }
    if (!cells) {
      cells = [0, 1].map(() => make("div", { dir: "auto" }));
      blocks.push(make("div", { className: "sides" }, ...cells));
    }
    for (const [side, text] of texts.entries()) {
      const marked = piece.changed ? text.trimEnd() : "";
      cells[side].append(...(marked ? [make(side ? "ins" : "del", {}, marked)] : []), text.slice(marked.length));
    }
    // Starting a new row where both texts end a line keeps them level.
    if (texts.every((text) => text.endsWith("\n"))) cells = undefined;
  }
  return blocks;
}

/** @param {Row[]} some @param {boolean} ticked */
function tick(some, ticked) {
  for (const row of some.filter((row) => !row.missing)) {
    row.ticked = ticked;
    row.item.classList.toggle("spared", !ticked);
    Object.assign(row.item.querySelector("input") ?? {}, { checked: ticked });
  }
  const unlisted = data.unlistedPlan === null ? 0 : total - planned.length;
  byId("download").textContent = `Download plan (${counted(rows.filter((row) => row.ticked).length + unlisted, "row")})`;
  if (chosen && some.includes(chosen)) choose(chosen);
}

function download() {
  const lines = rows.filter((row) => row.ticked).sort((x, y) => x.ids[1] - y.ids[1]).map((row) => row.line ?? "");
  const href = URL.createObjectURL(new Blob(["document,kept,jaccard\n", ...lines, data.unlistedPlan ?? ""], { type: "text/csv" }));
  make("a", { href, download: "plan.csv" }).click();
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const target = /** @type {HTMLElement} */ (event.target);
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const typing = target.id === "filter" && !step;
  if (typing || event.ctrlKey || event.metaKey || event.altKey || target.matches(step ? "select, #least, #detail" : "select")) return;
  if (step && chosen) {
    choose(shown[shown.indexOf(chosen) + step] ?? chosen);
    chosen.item.querySelector("button")?.focus();
  } else if (event.key === "/") {
    byId("filter").focus();
  } else if (event.key === "x" && data.isPlan && chosen) {
    tick([chosen], !chosen.ticked);
  } else {
    return;
  }
  event.preventDefault();
}

function showOverview() {
  if (data.isPlan) byId("title").textContent = "Review the plan";
  for (const id of ["actions", "tick-key", "next-step"]) byId(id).hidden = !data.isPlan;
  byId("settings").textContent = `Every match has ${data.measure} ${data.threshold} or more over ${data.shingling} shingles, verified exactly.`;
  showTotals();
  byId("numbers-filter").hidden = isSurvey || !rows.some((row) => row.numbersDiffer);
  /** @type {number[]} */
  const counts = data.histogram.slice(lowest);
  const labels = counts.map((count, at) => `${lowest + at}%: ${counted(count, noun)}`);
  // Exact copies often dwarf the rest, so heights go by the square root.
  byId("histogram").replaceChildren(...counts.map((count, at) => {
    const bar = make("div", { title: labels[at] });
    bar.style.height = `${100 * Math.sqrt(count / Math.max(1, ...counts))}%`;
    return bar;
  }));
  byId("histogram").ariaLabel = `Histogram of similarity. ${labels.filter((_, at) => counts[at]).join("; ")}`;
  byId("lowest").textContent = `${lowest}%`;
  Object.assign(byId("least"), { min: lowest, value: lowest });
  if (isSurvey) {
    const compares = `${data.measure} ${data.threshold} or more over ${data.shingling} shingles`;
    byId("settings").textContent = `${data.matched.toLocaleString("en")} of the sample would have a match, with ${compares}.`;
    byId("command").textContent = data.command;
  } else if (total > planned.length || data.heldBack > rows.length - planned.length) {
    const rest = !data.isPlan ? "The results file has them all."
      : data.unlistedPlan === null ? "They are too many to carry here, so the downloaded plan holds only the listed ones."
      : "They stay in the downloaded plan.";
    const held = data.heldBack ? ` It lists ${rows.length - planned.length} of the ${data.heldBack.toLocaleString("en")} held back.` : "";
    const textContent = `This page lists ${counted(planned.length, noun)} from across all scores and leaves out ${(total - planned.length).toLocaleString("en")}. ${rest}${held} The totals and the histogram count everything.`;
    Object.assign(byId("left-out"), { hidden: false, textContent });
  }
}

/** Shows the rows in `data`. */
function start() {
  rows = data.rows;
  planned = rows.filter((row) => !row.missing);
  total = sum(data.histogram);
  lowest = isSurvey ? 0 : Math.floor(data.threshold * 100 + 1e-9);
  for (const row of rows) row.item = makeItem(row);
  groups = groupRows();
  showOverview();
  tick(rows, true);
  showGroups();
}

function chooseSetting() {
  Object.assign(data, data.settings[byId("setting").selectedIndex]);
  start();
}

if (isSurvey) {
  byId("title").textContent = "Choose a setting";
  for (const { name } of data.settings) {
    const selected = name === data.suggested;
    byId("setting").append(make("option", { value: name, selected }, selected ? `${name} (try this first)` : name));
  }
  for (const id of ["setting", "advice"]) byId(id).hidden = false;
  Object.assign(byId("sort"), { hidden: true, value: "highest" });
  byId("setting").oninput = chooseSetting;
  chooseSetting();
} else {
  start();
}
for (const id of ["least", "filter", "sort", "numbers"]) byId(id).oninput = showGroups;
byId("tick").onclick = () => tick(shown, true);
byId("untick").onclick = () => tick(shown, false);
byId("download").onclick = download;
document.onkeydown = onKey;
