
// The list of rows. Only those in sight are in the page, so that any number stays smooth.

/** @typedef {{title: string, rows: Row[]}} Section */

const ITEM_HEIGHT = 48;
/** Browsers cut an element off at a height not far above this. */
const MOST_HEIGHT = 8e6;
/** The headings and rows that pass the filters. @type {(Section | Row)[]} */
let items = [];
/** @type {Map<Section | Row, HTMLElement>} */
const drawn = new Map();
/** @type {Row | undefined} */
let chosen;

/** How far down the whole list would be for each pixel that is scrolled. */
function stretch() {
  const view = byId("groups").clientHeight;
  return Math.max(1, (items.length * ITEM_HEIGHT - view) / (MOST_HEIGHT - view));
}

/** @param {Section} section */
function makeHeading(section) {
  const heading = make("h2", {}, section.title);
  const free = section.rows.filter((row) => !row.heldBack && !row.b.isMoved);
  if (isPlan && free.length) {
    const ticked = free.filter((row) => row.isTicked).length;
    const onchange = () => tick(free, ticked < free.length);
    const state = { checked: ticked === free.length, indeterminate: ticked > 0 && ticked < free.length };
    heading.prepend(make("input", { type: "checkbox", ariaLabel: `Tick all: ${section.title}`, onchange, ...state }));
  }
  return make("div", { className: "item section" }, heading);
}

/** @param {Row} row */
function makeRow(row) {
  const keeper = row.isTicked ? outcome(row).keeper : row.a;
  const [upper, lower] = isPlan ? [row.b, keeper] : [row.a, row.b];
  const tags = [];
  if (row.b.isMoved) tags.push(make("span", { className: "tag" }, "Moved"));
  if (row.heldBack) tags.push(make("span", { className: "tag" }, `Held back: ${row.heldBack[1]}`));
  if (row.numbersDiffer && !isSurvey) tags.push(make("span", { className: "tag numbers" }, "A number differs"));
  /** @param {Doc} doc */
  const facts = (doc) => [
    ...(doc.sender ? [make("span", { className: "sender" }, doc.sender)] : []),
    make("span", { className: "size" }, showSize(doc.bytes)),
    ...(doc.time === null ? [] : [make("span", { className: "date" }, showDate(doc, false))]),
  ];
  const first = make("span", { className: "line" }, makePath("bdi", upper, lower), ...tags, ...facts(upper));
  const role = isPlan ? [make("span", { className: "role" }, "stays")] : [];
  const second = make("span", { className: isPlan ? "line quiet" : "line" }, ...role, makePath(isPlan ? "span" : "bdi", lower, upper), ...facts(lower));
  const score = make("span", { className: "score" }, percent(row.score));
  const tabIndex = row === chosen ? 0 : -1;
  const button = make("button", { tabIndex, ariaCurrent: String(row === chosen), onclick: () => choose(row) }, make("span", { className: "lines" }, first, second), score);
  const item = make("li", { className: "item" }, button);
  item.classList.toggle("chosen", row === chosen);
  item.classList.toggle("spared", isPlan && !row.isTicked);
  if (isPlan && !row.heldBack) {
    const state = { checked: row.isTicked, disabled: Boolean(row.b.isMoved), title: row.obstacle };
    item.prepend(make("input", { type: "checkbox", tabIndex, ariaLabel: `Take ${row.b.name}`, onchange: () => toggle(row), ...state }));
  }
  return item;
}

/** Adds what has come into sight, and removes what has left it. */
function drawList() {
  const view = byId("groups");
  const top = view.scrollTop * stretch();
  const first = Math.max(0, Math.floor(top / ITEM_HEIGHT) - 5);
  const wanted = items.slice(first, Math.ceil((top + view.clientHeight) / ITEM_HEIGHT) + 5);
  for (const [item, element] of drawn) {
    if (wanted.includes(item)) continue;
    element.remove();
    drawn.delete(item);
  }
  let previous;
  for (const [at, item] of wanted.entries()) {
    if (!drawn.has(item)) {
      drawn.set(item, "rows" in item ? makeHeading(item) : makeRow(item));
      if (previous) previous.after(drawn.get(item));
      else byId("items").prepend(drawn.get(item));
    }
    previous = drawn.get(item);
    previous.style.top = `${(first + at) * ITEM_HEIGHT - top + view.scrollTop}px`;
  }
}

/** Draws all in sight anew, and leaves the focus where it was. */
function redrawList() {
  const focused = [...drawn].find(([, element]) => element.contains(document.activeElement));
  const control = document.activeElement?.tagName;
  drawn.clear();
  byId("items").replaceChildren();
  byId("items").style.height = `${Math.min(MOST_HEIGHT, items.length * ITEM_HEIGHT)}px`;
  drawList();
  if (focused) drawn.get(focused[0])?.querySelector(control)?.focus({ preventScroll: true });
}

/** @param {Row} row */
function scrollToRow(row) {
  const view = byId("groups");
  const top = items.indexOf(row) * ITEM_HEIGHT;
  // The line above may be the row's heading.
  const least = (top + ITEM_HEIGHT - view.clientHeight) / stretch();
  view.scrollTop = Math.max(Math.ceil(least), Math.min(view.scrollTop, (top - ITEM_HEIGHT) / stretch()));
}
