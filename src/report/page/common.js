"use strict";

/** @type {(id: string) => any} */
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

/** @param {number[]} numbers */
function sum(numbers) {
  return numbers.reduce((a, b) => a + b, 0);
}

/** @param {number} count @param {string} word */
function counted(count, word) {
  return `${count.toLocaleString("en")} ${word}${count === 1 ? "" : "s"}`;
}

/** Rounds down, so that only equal sets read 100%. @param {number} score */
function percent(score) {
  return `${(Math.floor(score * 1000 + 1e-9) / 10).toFixed(1)}%`;
}

/**
 * Strings among the children become text nodes, never markup.
 * @param {string} tag @param {object} properties @param {...(Node | string)} children
 */
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function showTotals() {
  /** @param {string[]} tile */
  const makeTile = ([figure, label]) => make("div", {}, make("dt", {}, label), make("dd", {}, figure));
  byId("totals").replaceChildren(...data.totals.map(makeTile));
}
