// The pruning statistics, and the drawing of a small product.

const MEANINGS = {
  open: "not yet expanded",
  unknown: "undecided",
  live: "leads to a violation",
  dead: "reaches no accepting cycle",
  pruned: "never expanded",
};

function legend(statuses) {
  return html("div.legend", statuses.map((s) => html("span", html(`i.is-${s}`), `${s}: ${MEANINGS[s]}`)));
}

function statisticsView(property) {
  const { stats, guides: [heading, ...guides] } = property;
  const cells = (tag, row) => html("tr", row.map((cell, i) => html(tag + when(i, ".number"), cell)));
  return html("section.card", { id: "statistics" },
    html("h2", "Search"),
    html("div", property.reductions.map((line) => html("p.faint", line))),
    html("div.tiles", property.figures.map(([name, value, meaning]) =>
      html("div.tile", { title: meaning }, html("b", value), html("span.faint", name)))),
    html("div.charts",
      html("div", html("h3", "Product states over the search"), historyChart(stats.history)),
      html("div", html("h3", "Pruning"), bars(property),
        guides.length ? html("table", cells("th", heading), guides.map((row) => cells("td", row))) : null,
        html("p.faint", property.saving || when(guides.length, "--compare measures what pruning saves.")))));
}

function bars({ stats, unpruned }) {
  const rows = [
    ...(unpruned === null ? [] : [["expanded without pruning", unpruned, "open"]]),
    ["expanded", stats.product_states, "unknown"],
    ["dead", stats.dead_states, "dead"],
    ["pruned", stats.pruned_states, "pruned"],
  ];
  const most = largest(rows.map((row) => row[1])) || 1;
  return html("div.bars", rows.map(([name, count, status]) => [
    html("span", name),
    html(`div.bar.is-${status}`, { style: `width: max(${count ? 2 : 0}px, ${(100 * count) / most}%)` }),
    html("span.number", grouped(count)),
  ]));
}

// Round numbers from 0 to at most `limit`.
function ticks(limit) {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, limit / 5)));
  const gap = power * [1, 2, 5, 10].find((factor) => limit / (power * factor) <= 5);
  return range(0, Math.floor(limit / gap) + 1).map((i) => i * gap);
}

function historyChart(history) {
  const LAYERS = ["dead", "unknown", "open", "pruned"];
  const [WIDTH, HEIGHT, LEFT, BOTTOM] = [720, 220, 48, 38];
  const expanded = largest(history.map((sample) => sample.expanded));
  if (!expanded) return html("p.faint", "No product state was expanded.");
  const samples = [{ expanded: 0, dead: 0, unknown: 0, open: 0, pruned: 0 }, ...history];
  const total = (sample, layers) => LAYERS.slice(0, layers).reduce((sum, name) => sum + sample[name], 0);
  const most = largest(samples.map((sample) => total(sample, LAYERS.length))) || 1;
  const x = (value) => LEFT + ((WIDTH - LEFT - 20) * value) / expanded;
  const y = (value) => HEIGHT - BOTTOM - ((HEIGHT - BOTTOM - 8) * value) / most;
  const short = (value) => value.toLocaleString("en", { notation: "compact", maximumFractionDigits: 1 });
  const edge = (layers) => samples.map((sample) => `${x(sample.expanded)},${y(total(sample, layers))}`);
  return [
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "states by status" },
      ticks(most).map((value) => [
        svg("line.rule", { x1: LEFT, x2: x(expanded), y1: y(value), y2: y(value) }),
        svg("text.faint", { x: LEFT - 6, y: y(value) + 4, "text-anchor": "end" }, short(value)),
      ]),
      LAYERS.map((name, i) => svg(`polygon.is-${name}`,
        { points: [...edge(i + 1), ...edge(i).reverse()].join(" "), opacity: 0.85 }, svg("title", name))),
      ticks(expanded).map((value) =>
        svg("text.faint", { x: x(value), y: y(0) + 15, "text-anchor": "middle" }, short(value))),
      svg("text.faint", { x: x(expanded / 2), y: HEIGHT - 6, "text-anchor": "middle" }, "states expanded")),
    legend(LAYERS),
  ];
}

// Columns by distance from the initial states.
function columnsOf(graph) {
  const placed = new Set();
  const columns = [];
  let column = range(0, graph.length).filter((index) => graph[index].initial);
  while (placed.size < graph.length) {
    if (!column.length) column = range(0, graph.length).filter((index) => !placed.has(index));
    column.forEach((index) => placed.add(index));
    columns.push(column);
    column = [...new Set(column.flatMap((index) => graph[index].successors))].filter((i) => !placed.has(i));
  }
  return columns;
}

function graphView(graph) {
  const columns = columnsOf(graph);
  const named = graph.length <= 40 && graph.every((node) => node.state.length <= 16);
  const [radius, down] = named ? [11, 70] : [7, 28];
  const across = clamp(1180 / columns.length, named ? 130 : 34, 170);
  const height = down * largest(columns.map((column) => column.length)) + 90;
  const spots = [];
  columns.forEach((column, i) => column.forEach((index, j) => {
    spots[index] = [30 + across * (i + 0.4), height / 2 + down * (j - (column.length - 1) / 2)];
  }));

  function edge(from, to) {
    const [[x1, y1], [x2, y2]] = [spots[from], spots[to]];
    let d = `M${x1 - 4} ${y1 - radius}c-14 -24 22 -24 8 0`;
    if (from !== to) {
      // An edge to the next column is straight; any other bends round the states between.
      const length = Math.hypot(x2 - x1, y2 - y1);
      const bend = x2 > x1 ? 0 : Math.min(80, 14 + length / 5) / length;
      const [cx, cy] = [(x1 + x2) / 2 - (y2 - y1) * bend, (y1 + y2) / 2 + (x2 - x1) * bend];
      const back = (radius + 1) / Math.hypot(x2 - cx, y2 - cy);
      d = `M${x1} ${y1}Q${cx} ${cy} ${x2 - (x2 - cx) * back} ${y2 - (y2 - cy) * back}`;
    }
    const live = graph[from].status === "live" && graph[to].status === "live";
    return svg(`path.arrow${when(live, ".live")}`, { d, "marker-end": "url(#edge)", opacity: 0.7 });
  }

  const caption = html("p.mono.faint", "Point at a state to see it. Initial states are ringed.");
  function state(node, index) {
    const [cx, cy] = spots[index];
    const text = `${node.status}: ${node.state}, automaton state ${node.automaton_state}`;
    return [
      svg(`circle.is-${node.status}${when(node.initial, ".initial")}`,
        { cx, cy, r: radius, pointerenter: () => { caption.textContent = text; } }, svg("title", text)),
      named ? svg("text.label", { x: cx, y: cy + radius + 15, "text-anchor": "middle" },
        `${node.state}, q${node.automaton_state}`) : null,
    ];
  }

  return html("section.card", { id: "graph" },
    html("h2", "Product", html("span.faint", counted(graph.length, "state"))),
    legend(Object.keys(MEANINGS)),
    html("div.drawing", svg("svg", { width: 60 + across * columns.length, height },
      arrowHead("edge"),
      graph.map((node, from) => [...new Set(node.successors)].map((to) => edge(from, to))),
      graph.map(state))),
    caption);
}
