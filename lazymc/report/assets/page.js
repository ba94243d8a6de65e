// Shows the chosen property under the table of verdicts: at first, the first one that is violated.

const data = JSON.parse(document.getElementById("data").textContent);
const sources = new Map(data.sources);
const verdictRows = [...document.querySelectorAll("#verdicts tbody tr")];
let keys = {};

function remarks(property) {
  const rewritten = property.formula && property.formula !== property.title;
  const lines = [
    ...(rewritten ? [html("p", html("span.faint", "Read as "), html("code", property.formula))] : []),
    ...property.warnings.map((warning) => html("p.note", warning)),
  ];
  return lines.length ? html("section.card", { style: "padding-block: 6px" }, lines) : null;
}

function unreachedView(rows) {
  return html("section.card", { id: "unreached" },
    html("h2", "Never reached", html("span.faint", counted(rows.length, "statement"))),
    html("div.drawing", html("table.mono",
      rows.map((row) => html("tr", row.map((cell) => html("td", cell)))))));
}

function choose(index) {
  const property = data.properties[index];
  const trace = property.trace && traceView(property.trace, sources);
  verdictRows.forEach((row, i) => row.classList.toggle("chosen", i === index));
  document.getElementById("detail").replaceChildren(html("div",
    remarks(property),
    trace?.node,
    property.unreached.length ? unreachedView(property.unreached) : null,
    statisticsView(property),
    property.graph.length ? graphView(property.graph) : null));
  trace?.go(0);
  keys = trace?.keys ?? {};
}

function followAddress() {
  const asked = Number(/^#property-(\d+)$/.exec(location.hash)?.[1]);
  const violated = data.properties.findIndex((property) => property.verdict === "violated");
  choose(asked in data.properties ? asked : Math.max(0, violated));
}

verdictRows.forEach((row, i) => row.addEventListener("click", () => { location.hash = `property-${i}`; }));
addEventListener("hashchange", followAddress);
addEventListener("keydown", (event) => {
  const modified = event.altKey || event.ctrlKey || event.metaKey;
  if (modified || event.target instanceof HTMLInputElement || !Object.hasOwn(keys, event.key)) return;
  event.preventDefault();
  keys[event.key]();
});
followAddress();
