// What is ticked, and which file is the keeper of which. Nothing here touches the page.

/**
 * @typedef {{name: string, bytes: number, time: ?number, sender: ?string, isFile: boolean,
 *            mayGoSingly: boolean, cell: string, isMoved?: boolean, isNeeded?: boolean, row?: Row}} Doc
 * @typedef {{index: number, a: Doc, b: Doc, firstA: Doc, firstB: Doc, score: number, jaccard: number, percent: number,
 *            kind: number, numbersDiffer: boolean, isPlanned: boolean, isReversible: boolean, folder: ?number,
 *            heldBack: ?string[], isWanted: boolean, isTicked: boolean, obstacle: string}} Row
 */

const KINDS = ["identical", "same-text", "other-format", "similar"];
const isPlan = Boolean(data.isPlan);
const isSurvey = data.mode === "survey";
/** @type {(Doc & {index: number})[]} */
let docs = [];
/** @type {Row[]} */
let rows = [];
/** The rows whose keeper the user has changed, in order. @type {number[]} */
let swaps = [];

/** @param {Row} row */
function isExact(row) {
  return row.kind < 2;
}

function readRows() {
  docs = data.documents.map(([name, bytes, time, sender, isFile, mayGoSingly, cell], index) => {
    return { index, name, bytes, time, sender, isFile, mayGoSingly, cell: cell ?? name };
  });
  rows = data.rows.map(([a, b, score, jaccard, kind, numbersDiffer, isPlanned, isReversible, folder, heldBack], index) => ({
    index, a: docs[a], b: docs[b], firstA: docs[a], firstB: docs[b], score, jaccard: jaccard ?? score,
    percent: Math.floor(score * 100 + 1e-9), kind, numbersDiffer, isPlanned, isReversible, folder, heldBack,
    isWanted: Boolean(isPlanned), isTicked: false, obstacle: "",
  }));
  swaps = [];
  if (isPlan) for (const row of rows) row.b.row = row;
}

/** The row of a keeper that goes itself, or has gone. @param {Row} row */
function rowAbove(row) {
  return row.a.row?.isTicked ? row.a.row : undefined;
}

/** The file that stays in the end, and how the row's own matches that. @param {Row} row */
function outcome(row) {
  const end = { keeper: row.a, kind: row.kind, jaccard: row.jaccard };
  for (let above = rowAbove(row); above; above = rowAbove(above)) {
    Object.assign(end, { keeper: above.a, kind: Math.max(end.kind, above.kind), jaccard: Math.min(end.jaccard, above.jaccard) });
  }
  return end;
}

/** Ticks the rows that are wanted, as far as each file then has a keeper, and no whole is torn. */
function settle() {
  const torn = new Set();
  for (const row of rows) if (!row.b.isMoved && (!row.isWanted || row.b !== row.firstB)) torn.add(row.folder);
  const isSettled = new Uint8Array(rows.length);
  /** @param {Row} row */
  const settleOne = (row) => {
    if (isSettled[row.index]) return;
    isSettled[row.index] = 1;
    if (row.a.row) settleOne(row.a.row);
    const above = rowAbove(row);
    row.obstacle = "";
    if (row.b.isNeeded) row.obstacle = "It stays, since it is the keeper of a file that was moved.";
    if (!row.b.mayGoSingly && (row.folder === null || torn.has(row.folder))) {
      row.obstacle = "It is hidden, linked to or part of a whole, so it goes only with all of its folder.";
    }
    // A near match of a near match may be no match at all.
    if (above && !isExact(row) && outcome(above).kind >= 2) row.obstacle = "It stays, since its keeper now goes for another file.";
    row.isTicked = Boolean(row.b.isMoved) || (row.isWanted && !row.heldBack && !row.obstacle);
  };
  if (isPlan) rows.forEach(settleOne);
}

/** @param {Row} row */
function canSwap(row) {
  const isFree = !row.a.isMoved && !row.b.isMoved && !row.a.isNeeded && row.a.mayGoSingly;
  return Boolean(isPlan && row.isReversible && !row.heldBack && isFree && (isExact(row) || !row.a.row));
}

/** Makes the row's file the keeper of its keeper. @param {Row} row */
function swap(row) {
  const { a: old, b: fresh } = row;
  const above = old.row;
  if (isExact(row)) {
    for (const other of rows) {
      if (other !== row && other.a === old) Object.assign(other, { a: fresh, kind: Math.max(other.kind, row.kind) });
    }
    row.isWanted = true;
  }
  if (above) Object.assign(above, { b: fresh, isWanted: false });
  Object.assign(row, { a: fresh, b: old });
  fresh.row = above;
  old.row = row;
  swaps.push(row.index);
}

/** What a download or a move takes. */
function tickedRows() {
  return rows.filter((row) => row.isTicked && !row.b.isMoved);
}

function planAsCsv() {
  /** @param {Doc} doc */
  const time = (doc) => new Date(doc.time * 1000).toJSON()?.replace(".000", "") ?? "";
  const lines = tickedRows().map((row) => {
    const { keeper, kind, jaccard } = outcome(row);
    const more = data.mode === "tidy" ? [KINDS[kind], row.b.bytes, time(row.b), time(keeper)] : [];
    return `${[row.b.cell, keeper.cell, jaccard.toFixed(6), ...more].join(",")}\n`;
  });
  return [`document,kept,jaccard${data.mode === "tidy" ? ",match,bytes,modified,kept_modified" : ""}\n`, ...lines];
}

/** Stands for this plan, so that no other takes its choices. */
const storageKey = (() => {
  const text = isPlan ? byId("data").textContent : "";
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash, 16777619) ^ text.charCodeAt(at);
  return `nearcopy ${text.length} ${hash}`;
})();

/** Only numbers are stored. A browser that refuses loses the choices at a reload, and no more. */
function saveChoices() {
  const choices = JSON.stringify({ swaps, wanted: rows.map((row) => Number(row.isWanted)).join("") });
  try {
    const others = Object.keys(localStorage).filter((key) => key.startsWith("nearcopy ") && key !== storageKey);
    if (others.length > 4) others.forEach((key) => localStorage.removeItem(key));
    localStorage.setItem(storageKey, choices);
  } catch {
    Object.assign(byId("news"), { hidden: false, textContent: "This browser does not store the ticks, so a reload would lose them." });
  }
}

function loadChoices() {
  try {
    const saved = JSON.parse(localStorage.getItem(storageKey));
    if (saved?.wanted.length !== rows.length) return;
    for (const index of saved.swaps) swap(rows[index]);
    for (const row of rows) row.isWanted = saved.wanted[row.index] === "1";
  } catch {
    readRows();
  }
}
