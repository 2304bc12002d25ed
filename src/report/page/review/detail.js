
// The two documents of the chosen row, side by side.

/**
 * @typedef {{same?: string[], changed?: string[], skipped?: number}} Piece
 * @typedef {{pieces?: Piece[], problem?: string}} Diff
 */

/** @param {string} text */
function makeGap(text) {
  return make("p", { className: "gap" }, text);
}

/** @param {Row} row */
function fateOf(row) {
  if (row.b.isMoved) return "Moved";
  if (row.heldBack) return "Held back, so also kept";
  return row.isTicked ? "Goes" : "Unticked, so also kept";
}

/** @param {Row} row */
function makeHeads(row) {
  const similarity = row.kind === 0 ? "the same bytes" : `${data.measure} ${percent(row.score)}`;
  const keeper = rowAbove(row) ? "Its keeper, which goes too" : "Stays";
  const roles = isPlan ? [keeper, `${fateOf(row)} · ${similarity}`] : ["First", `Second · ${similarity}`];
  const heads = [row.a, row.b].map((doc, side) => {
    const facts = [showSize(doc.bytes), showDate(doc, true), doc.sender && `from ${doc.sender}`].filter(Boolean).join(" · ");
    return make("div", {}, make("p", {}, roles[side]), make("bdi", {}, doc.name), make("p", {}, facts));
  });
  if (canSwap(row)) heads[1].append(make("button", { id: "swap", onclick: () => keepInstead(row) }, "Keep this one instead"));
  return make("div", { className: "sides heading" }, ...heads);
}

/** @param {Piece[]} pieces @param {boolean} isTurned */
function makeTexts(pieces, isTurned) {
  const blocks = [];
  /** @type {HTMLElement[] | undefined} */
  let cells;
  for (const piece of pieces) {
    const both = piece.same ?? piece.changed;
    if (!both) {
      blocks.push(makeGap(piece.skipped ? counted(piece.skipped, "equal word") : "The rest is left out. “nearcopy compare” shows more."));
      cells = undefined;
      continue;
    }
    if (!cells) {
      cells = [0, 1].map(() => make("div", { dir: "auto" }));
      blocks.push(make("div", { className: "sides" }, ...cells));
    }
    const texts = isTurned ? [both[1], both[0]] : both;
    for (const [side, text] of texts.entries()) {
      const marked = piece.changed ? text.trimEnd() : "";
      cells[side].append(...(marked ? [make(side ? "ins" : "del", {}, marked)] : []), text.slice(marked.length));
    }
    // Starting a new row where both texts end a line keeps them level.
    if (texts.every((text) => text.endsWith("\n"))) cells = undefined;
  }
  return blocks;
}

/** @param {Row} row @param {Diff | undefined} diff */
function makeDiff(row, diff) {
  if (!diff && row.kind === 0) return [makeGap("Their bytes are equal.")];
  if (!diff) return [makeGap("This file has no room for the texts of every row. “nearcopy compare” shows these two, and so does --review.")];
  if (!diff.pieces) return [makeGap(`The texts could not be read. ${diff.problem}`)];
  if (!diff.pieces.length) return [makeGap("Neither file has text. Their bytes are equal.")];
  const isSame = !diff.pieces.some((piece) => piece.changed);
  const isTurned = swaps.filter((index) => index === row.index).length % 2 === 1;
  return [...(isSame ? [makeGap("No word differs in what is shown.")] : []), ...makeTexts(diff.pieces, isTurned)];
}

function drawDetail() {
  const row = chosen;
  const hadFocus = document.activeElement?.id === "swap";
  if (!row) return byId("detail").replaceChildren();
  const blocks = [makeHeads(row)];
  if (row.heldBack) blocks.push(makeGap(`It has ${row.heldBack[0]} that the kept document lacks. Only the texts are shown.`));
  else if (row.obstacle && !row.b.isMoved) blocks.push(makeGap(row.obstacle));
  if (rowAbove(row)) blocks.push(makeGap(`In the end, ${outcome(row).keeper.name} stays.`));
  const diff = data.diffs[row.index];
  if (row.b.isMoved) {
    blocks.push(makeGap("Undo brings it back."));
  } else if (!diff && data.isServed) {
    blocks.push(makeGap("Reading the texts…"));
    fetchDiff(row);
  } else {
    blocks.push(...makeDiff(row, diff));
  }
  byId("detail").replaceChildren(...blocks);
  if (hadFocus) byId("swap")?.focus();
}
