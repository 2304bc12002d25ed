
// The tree of the folders from which files are taken, the largest first.

/**
 * @typedef {{name: string, path: string, parent?: Branch, children: Map<string, Branch>, own: Row[],
 *            files: number, bytes: number, ticked: number}} Branch
 */

const BRANCHES_AT_ONCE = 50;
/** Each comes after its parent. @type {Branch[]} */
let branches = [];
/** For each open folder, how many of those in it are shown. @type {Map<string, number>} */
const opened = new Map();
/** The folder to which the list is narrowed, with its last slash. */
let chosenFolder = "";
/** @type {Map<string, string>} */
const verdicts = new Map((data.folders ?? []).map(([folder, relation, other]) => {
  return [`${folder.replace(/\/+$/, "")}/`, `${relation === "same" ? "the same as" : "all in"} ${other}`];
}));

function buildTree() {
  branches = [{ name: "", path: "", children: new Map(), own: [], files: 0, bytes: 0, ticked: 0 }];
  const byPath = new Map([["", branches[0]]]);
  /** @type {(path: string) => Branch} */
  const branchOf = (path) => {
    if (byPath.has(path)) return byPath.get(path);
    const parent = branchOf(path.slice(0, path.slice(0, -1).lastIndexOf("/") + 1));
    const branch = { name: path.slice(parent.path.length), path, parent, children: new Map(), own: [], files: 0, bytes: 0, ticked: 0 };
    parent.children.set(branch.name, branch);
    byPath.set(path, branch);
    branches.push(branch);
    return branch;
  };
  for (const row of rows) {
    if (row.b.isFile && !row.heldBack) branchOf(row.b.name.slice(0, row.b.name.lastIndexOf("/") + 1)).own.push(row);
  }
}

/** The rows that a folder stands for: those of the plan, and those ticked since. @param {Row} row */
function countsInTree(row) {
  return !row.b.isMoved && (row.isPlanned || row.isTicked || !isPlan);
}

function countBranches() {
  for (const branch of branches) {
    Object.assign(branch, { files: 0, bytes: 0, ticked: 0 });
    for (const row of branch.own.filter(countsInTree)) {
      branch.files++;
      branch.bytes += row.b.bytes;
      branch.ticked += Number(row.isTicked);
    }
  }
  for (const branch of branches.slice(1).reverse()) {
    for (const figure of ["files", "bytes", "ticked"]) branch.parent[figure] += branch[figure];
  }
}

/** @param {Branch} branch */
function childrenOf(branch) {
  return [...branch.children.values()].filter((child) => child.files).sort((x, y) => y.bytes - x.bytes);
}

/** A folder that holds only another is shown as one with it. @param {Branch} branch */
function lastOfChain(branch) {
  const children = childrenOf(branch);
  const isOnly = children.length === 1 && children[0].files === branch.files && !verdicts.has(branch.path);
  return isOnly ? lastOfChain(children[0]) : branch;
}

/** @param {Branch} branch @param {string} label @param {number} depth */
function makeBranch(branch, label, depth) {
  const { path, files, bytes, ticked } = branch;
  const isOpen = opened.has(path);
  const below = () => rows.filter((row) => row.b.isFile && row.b.name.startsWith(path));
  const toggleOpen = () => {
    if (!opened.delete(path)) opened.set(path, BRANCHES_AT_ONCE);
    drawTree();
  };
  const narrow = () => {
    chosenFolder = chosenFolder === path ? "" : path;
    showRows();
  };
  const arrow = { className: "arrow", ariaLabel: `Open ${label}`, ariaExpanded: String(isOpen), onclick: toggleOpen };
  const line = make("div", { className: "branch" }, make("button", { ...arrow, disabled: !childrenOf(branch).length }, isOpen ? "▾" : "▸"));
  if (isPlan) {
    const state = { checked: ticked === files, indeterminate: ticked > 0 && ticked < files };
    const onchange = () => (ticked ? tick(below(), false) : tick(below().filter(countsInTree), true));
    line.append(make("input", { type: "checkbox", ariaLabel: `Take from ${path}`, onchange, ...state }));
  }
  const bar = make("span", { className: "bar" }, make("span", {}));
  bar.firstChild.style.width = `${(100 * bytes) / Math.max(1, branches[0].bytes)}%`;
  const verdict = verdicts.has(path) ? [make("span", { className: "verdict", title: verdicts.get(path) }, verdicts.get(path))] : [];
  const name = make("button", { className: "label", title: path, ariaPressed: String(path === chosenFolder), onclick: narrow }, make("bdi", {}, label), ...verdict);
  line.append(name, make("span", { className: "count quiet" }, counted(files, "file")), bar, make("span", { className: "size" }, showSize(bytes)));
  line.style.paddingLeft = `${Math.min(depth, 10) * 16}px`;
  line.dataset.path = path;
  return line;
}

/** @param {Branch} parent @param {number} depth @returns {HTMLElement[]} */
function makeBranches(parent, depth) {
  const children = childrenOf(parent);
  const count = opened.get(parent.path) ?? BRANCHES_AT_ONCE;
  const lines = children.slice(0, count).map(lastOfChain).flatMap((branch) => {
    const line = makeBranch(branch, branch.path.slice(parent.path.length), depth);
    return opened.has(branch.path) ? [line, ...makeBranches(branch, depth + 1)] : [line];
  });
  if (children.length > count) {
    const onclick = () => {
      opened.set(parent.path, count * 4);
      drawTree();
    };
    lines.push(make("button", { className: "more", onclick }, `${counted(children.length - count, "smaller folder")}…`));
  }
  return lines;
}

function drawTree() {
  const tree = byId("tree");
  const focused = [...tree.querySelectorAll("button, input")].indexOf(document.activeElement);
  const scrolled = tree.scrollTop;
  tree.replaceChildren(...makeBranches(branches[0], 0));
  tree.hidden = !tree.children.length || isSurvey;
  tree.scrollTop = scrolled;
  tree.querySelectorAll("button, input")[focused]?.focus({ preventScroll: true });
}

/** A single folder at the top is open from the start. */
function openTop() {
  const top = childrenOf(branches[0]).map(lastOfChain);
  if (top.length === 1 && !verdicts.has(top[0].path)) opened.set(top[0].path, BRANCHES_AT_ONCE);
}
