/**
 * @typedef {{before: string, text: string, line: number, words: number, jaccard: number,
 *            source: string, sourceLine: number, sourceText: string}} Passage
 * @typedef {{name: string, repeated: number, words: number, count: number, passages: Passage[],
 *            after: string}} Listed
 */

/** @type {Listed[]} */
const documents = data.documents;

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

const likeness = data.threshold < 1 ? `has jaccard ${data.threshold} or more with its source` : "repeats its source word for word";
byId("settings").textContent = `Every passage has ${counted(data.minWords, "word")} or more, and ${likeness}.`;
if (data.documentCount > documents.length) {
  noteLeftOut(`This page lists ${documents.length} of ${counted(data.documentCount, "document")}, from across all shares. The results file has them all.`);
}
showEntries({
  entries: documents,
  noun: "document",
  none: "No passage is repeated.",
  orders: { share: (x, y) => y.repeated / y.words - x.repeated / x.words, words: (x, y) => y.repeated - x.repeated },
  labels: (listed) => [listed.name],
  share: (listed) => listed.repeated / listed.words,
  details: sideBySide,
});
