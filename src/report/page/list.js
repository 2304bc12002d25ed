/**
 * @typedef {{name: string, item: HTMLElement}} Entry
 * @typedef {object} List A list to filter, sort and step through, beside the details of one entry.
 * @property {any[]} entries
 * @property {string} noun
 * @property {string} none What to say if there are no entries.
 * @property {Record<string, (x: any, y: any) => number>} orders
 * @property {(entry: any) => string[]} labels What the filter looks at. The first is the name.
 * @property {(entry: any) => number} share
 * @property {(entry: any) => HTMLElement[]} details
 */

/** @param {(Node | string)[]} left @param {(Node | string)[]} right */
function sides(left, right) {
  return make("div", { className: "sides" }, make("div", { dir: "auto" }, ...left), make("div", { dir: "auto" }, ...right));
}

/** @param {...(Node | string)} label */
function place(...label) {
  return make("p", { className: "place" }, ...label);
}

/** @param {string} textContent */
function noteLeftOut(textContent) {
  Object.assign(byId("left-out"), { hidden: false, textContent });
}

/** @param {List} list */
function showEntries({ entries, noun, none, orders, labels, share, details }) {
  /** @type {Entry[]} */
  let shown = [];
  /** @type {Entry | undefined} */
  let chosen;
  orders.name = (x, y) => x.name.localeCompare(y.name, undefined, { numeric: true });

  /** @param {Entry | undefined} entry */
  function choose(entry) {
    chosen?.item.classList.remove("chosen");
    entry?.item.classList.add("chosen");
    chosen = entry;
    byId("detail").replaceChildren(...(entry ? details(entry) : []));
    byId("detail").scrollTop = 0;
  }

  function showList() {
    const wanted = byId("filter").value.trim().toLowerCase();
    shown = entries.filter((entry) => labels(entry).some((label) => label.toLowerCase().includes(wanted)));
    shown.sort(orders[byId("sort").value]);
    const empty = make("p", { className: "empty" }, entries.length ? "Nothing passes the filter." : none);
    byId("groups").replaceChildren(shown.length ? make("section", {}, make("ul", {}, ...shown.map((entry) => entry.item))) : empty);
    byId("shown").textContent = counted(shown.length, noun);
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

  for (const entry of entries) {
    const name = make("span", { className: "names" }, make("bdi", {}, entry.name));
    const score = make("span", { className: "score" }, percent(share(entry)));
    entry.item = make("li", {}, make("button", { onclick: () => choose(entry) }, name, score));
  }
  showTotals();
  showList();
  for (const id of ["filter", "sort"]) byId(id).oninput = showList;
  document.onkeydown = onKey;
}

