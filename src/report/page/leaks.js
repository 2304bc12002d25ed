/**
 * @typedef {{document: string, edits: number, pieces: {same?: string[], changed?: string[]}[]}} Example
 * @typedef {{name: string, set: string, words: number, documents: number, score: number, examples: Example[]}} Item
 * @typedef {{set: string, items: number, leaked: number, too_short: number}} TestSet
 */

/** One side of an example, with its own words marked. @param {Example} example @param {0 | 1} side */
function marked(example, side) {
  return example.pieces.map(({ same, changed }) => {
    if (same) return same[side];
    return changed?.[side] ? make(side ? "ins" : "del", {}, changed[side]) : "";
  });
}

/** @param {Item} item @returns {HTMLElement[]} */
function besideStretches(item) {
  const about = make("p", {}, `${counted(item.words, "word")}, from `, make("bdi", {}, item.set));
  const head = sides([about, make("bdi", {}, item.name)], [make("p", {}, `In ${counted(item.documents, "document")}`)]);
  head.classList.add("heading");
  const blocks = item.examples.map((example) => sides(
    [place(example.edits ? counted(example.edits, "edit") : "Word for word"), ...marked(example, 0)],
    [place(make("bdi", {}, example.document)), ...marked(example, 1)],
  ));
  const more = item.documents - item.examples.length;
  if (more) blocks.push(make("p", { className: "gap" }, `The results file has ${counted(more, "more document")}.`));
  return [head, ...blocks];
}

/** @param {TestSet} set */
function rowOfSet({ set, items, leaked, too_short }) {
  const cells = [make("bdi", {}, set), ...[items, too_short, leaked].map((count) => count.toLocaleString("en"))];
  cells.push(`${(100 * leaked / items).toFixed(1)}%`, make("meter", { value: leaked / items, ariaHidden: true }));
  return make("tr", {}, ...cells.map((cell) => make("td", {}, cell)));
}

byId("set-rows").replaceChildren(...data.sets.map(rowOfSet));
byId("settings").textContent = `Every leak scores ${data.threshold} or more. Items under ${counted(data.minWords, "word")} were not looked for.`;
const leaked = sum(data.sets.map((/** @type {TestSet} */ set) => set.leaked));
if (leaked > data.items.length) {
  noteLeftOut(`This page lists ${data.items.length.toLocaleString("en")} of ${counted(leaked, "leaked item")}: the first that were found of each set. --items writes them all.`);
}
showEntries({
  entries: data.items,
  noun: "item",
  none: "No item leaked.",
  orders: { score: (x, y) => x.score - y.score, documents: (x, y) => y.documents - x.documents },
  labels: (item) => [item.name, item.set],
  share: (item) => item.score,
  details: besideStretches,
});
