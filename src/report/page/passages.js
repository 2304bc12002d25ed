/**
 * @typedef {{before: string, text: string, line: number, words: number, jaccard: number,
 *            source: string, sourceLine: number, sourceText: string}} Passage
 * @typedef {{name: string, repeated: number, words: number, count: number, passages: Passage[],
 *            after: string, item: HTMLElement}} Listed
 */

/** @type {Listed[]} */
const documents = data.documents;
/** @type {Listed[]} */
let shown = [];
/** @type {Listed | undefined} */
let chosen;

/** @type {Record<string, (x: Listed, y: Listed) => number>} */
const orders = {
  share: (x, y) => y.repeated / y.words - x.repeated / x.words,
  words: (x, y) => y.repeated - x.repeated,
  name: (x, y) => x.name.localeCompare(y.name, undefined, { numeric: true }),
};

/** @param {(Node | string)[]} left @param {(Node | string)[]} right */
function sides(left, right) {
  return make("div", { className: "sides" }, make("div", { dir: "auto" }, ...left), make("div", { dir: "auto" }, ...right));
}

/** @param {Listed} listed @returns {HTMLElement[]} */
function sideBySide(listed) {
  const share = `${listed.repeated.toLocaleString("en")} of ${counted(listed.words, "word")} are repeated`;
  const head = sides([make("p", {}, share), make("bdi", {}, listed.name)], [make("p", {}, "Sources")]);
  head.classList.add("heading");
  const blocks = [head];
  /** @param {string} text */
  const addOwnText = (text) => {
    // The full stop after a passage would stand on a line of its own.
    const own = text.replace(/^[\s.,;:!?。]+/, "").trimEnd();
    if (own) blocks.push(sides([own], []));
  };
  /** @param {...(Node | string)} label */
  const place = (...label) => make("p", { className: "place" }, ...label);
  for (const passage of listed.passages) {
    addOwnText(passage.before);
    const likeness = passage.jaccard < 1 ? `, edited: jaccard ${percent(passage.jaccard)}` : "";
    blocks.push(sides(
      [place(`Line ${passage.line}, ${counted(passage.words, "word")}${likeness}`), make("mark", {}, passage.text)],
      [place(make("bdi", {}, passage.source), `, line ${passage.sourceLine}`), passage.sourceText],
    ));
  }
  const more = listed.count - listed.passages.length;
  if (more) blocks.push(make("p", { className: "gap" }, `The results file has ${counted(more, "more passage")}.`));
  else addOwnText(listed.after);
  return blocks;
}

/** @param {Listed | undefined} listed */
function choose(listed) {
  chosen?.item.classList.remove("chosen");
  listed?.item.classList.add("chosen");
  chosen = listed;
  byId("detail").replaceChildren(...(listed ? sideBySide(listed) : []));
  byId("detail").scrollTop = 0;
}

function showList() {
  const wanted = byId("filter").value.trim().toLowerCase();
  shown = documents.filter((listed) => listed.name.toLowerCase().includes(wanted)).sort(orders[byId("sort").value]);
  const empty = make("p", { className: "empty" }, documents.length ? "Nothing passes the filter." : "No passage is repeated.");
  byId("groups").replaceChildren(shown.length ? make("section", {}, make("ul", {}, ...shown.map((listed) => listed.item))) : empty);
  byId("shown").textContent = counted(shown.length, "document");
  choose(chosen && shown.includes(chosen) ? chosen : shown[0]);
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const target = /** @type {HTMLElement} */ (event.target);
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.ctrlKey || event.metaKey || event.altKey || target.matches(step ? "select, #detail" : "select, #filter")) return;
  if (step && chosen) {
    choose(shown[shown.indexOf(chosen) + step] ?? chosen);
    chosen.item.querySelector("button")?.focus();
  } else if (event.key === "/") {
    byId("filter").focus();
  } else {
    return;
  }
  event.preventDefault();
}

for (const listed of documents) {
  const name = make("span", { className: "names" }, make("bdi", {}, listed.name));
  const share = make("span", { className: "score" }, percent(listed.repeated / listed.words));
  listed.item = make("li", {}, make("button", { onclick: () => choose(listed) }, name, share));
}
const likeness = data.threshold < 1 ? `has jaccard ${data.threshold} or more with its source` : "repeats its source word for word";
byId("settings").textContent = `Every passage has ${counted(data.minWords, "word")} or more, and ${likeness}.`;
if (data.documentCount > documents.length) {
  const textContent = `This page lists ${documents.length} of ${counted(data.documentCount, "document")}, from across all shares. The results file has them all.`;
  Object.assign(byId("left-out"), { hidden: false, textContent });
}
showTotals();
showList();
for (const id of ["filter", "sort"]) byId(id).oninput = showList;
document.onkeydown = onKey;
