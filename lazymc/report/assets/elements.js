"use strict";
// Building blocks. A string child always becomes a text node, so no data is ever read as markup.

function build(node, classes, parts) {
  if (classes.length) node.setAttribute("class", classes.join(" "));
  for (const part of parts.flat(2)) {
    if (part instanceof Node || typeof part === "string") node.append(part);
    else if (part) {
      for (const [name, value] of Object.entries(part)) {
        if (typeof value === "function") node.addEventListener(name, value);
        else node.setAttribute(name, value);
      }
    }
  }
  return node;
}

// html("td.number", {title: "..."}, child, ...). A function as a value is an event listener.
function html(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElement(tag), classes, parts);
}

function svg(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, parts);
}

function arrowHead(id) {
  const shape = { viewBox: "0 0 8 8", refX: 7, refY: 4, markerWidth: 8, markerHeight: 8 };
  return svg("marker", { id, orient: "auto", markerUnits: "userSpaceOnUse", ...shape },
    svg("path.head", { d: "M0 0L8 4L0 8z" }));
}

const grouped = (number) => number.toLocaleString("en");
const counted = (number, noun) => `${grouped(number)} ${noun}${number === 1 ? "" : "s"}`;
const cut = (text, length) => (text.length > length ? text.slice(0, length - 1) + "…" : text);
const clamp = (value, low, high) => Math.max(low, Math.min(value, high));
const range = (start, end) => Array.from({ length: Math.max(0, end - start) }, (_, i) => start + i);
const largest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), 0);
const when = (condition, selector) => (condition ? selector : "");

// The index of the last entry of a sorted list that is at most `value`, or -1.
function lastAtMost(sorted, value) {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
