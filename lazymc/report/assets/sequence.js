// The message sequence chart: one row for each step that sends or receives, around the current one.

function sequenceChart(trace, go) {
  const ROWS = 12, ROW = 24, TOP = 34, MARGIN = 70;
  const { exchanges } = trace;
  const processes = [...new Set(exchanges.flatMap((e) => [e.sender, e.receiver ?? e.sender]))];
  const events = [...new Set(exchanges.flatMap((e) => [e.sent, e.received ?? e.sent]))];
  events.sort((a, b) => a - b);
  const rows = Math.min(ROWS, events.length);
  const lane = clamp(1100 / processes.length, 130, 300);
  const width = MARGIN + lane * processes.length;
  const height = TOP + rows * ROW + 6;
  const x = (process) => MARGIN + lane * (processes.indexOf(process) + 0.5);
  const body = html("div");

  function arrow(exchange, y, current) {
    const [x1, y1] = [x(exchange.sender), y(exchange.sent)];
    const pending = exchange.received === null;
    const [x2, y2] = pending ? [x1 + lane * 0.4, y1] : [x(exchange.receiver), y(exchange.received)];
    const d = x1 === x2 ? `M${x1} ${y1}C${x1 + 50} ${y1} ${x1 + 50} ${y2} ${x2} ${y2}`
      : `M${x1} ${y1}L${x2} ${y2}`;
    const chosen = exchange.sent === current || exchange.received === current;
    const side = x2 < x1 ? -1 : 1;
    return [
      svg(`path.arrow${when(chosen, ".chosen")}${when(pending, ".pending")}`,
        { d, "marker-end": "url(#message)" },
        svg("title", exchange.label + when(pending, " (not received)"))),
      svg("text.label", { x: x1 + 8 * side, y: y1 - 4, "text-anchor": side < 0 ? "end" : "start" },
        cut(exchange.label, Math.floor(lane / 8))),
    ];
  }

  function show(current) {
    const first = clamp(lastAtMost(events, current) - (ROWS >> 1), 0, events.length - rows);
    const shown = events.slice(first, first + rows);
    const visible = (step) => step !== null && step >= shown[0] && step <= shown.at(-1);
    const y = (step) => TOP + ROW * (clamp(lastAtMost(events, step) - first, -1, rows) + 0.7);
    body.replaceChildren(svg("svg", { width, height },
      arrowHead("message"),
      shown.map((step, row) => [
        svg(`rect.band${when(step >= trace.loop, ".looping")}${when(step === current, ".chosen")}`,
          { x: 0, y: TOP + row * ROW, width, height: ROW, click: () => go(step) }),
        svg("text.faint", { x: MARGIN - 10, y: y(step), "text-anchor": "end" }, String(step)),
      ]),
      processes.map((p) => svg("line.rule", { x1: x(p), x2: x(p), y1: TOP - 6, y2: height, "stroke-width": 3 })),
      exchanges.filter((e) => visible(e.sent) || visible(e.received)).slice(0, 200)
        .map((exchange) => arrow(exchange, y, current)),
      svg("rect", { width, height: TOP - 4, fill: "var(--card)" }),
      processes.map((p) => svg("text", { x: x(p), y: 20, "text-anchor": "middle", "font-weight": 700 },
        cut(p, Math.floor(lane / 8))))));
  }

  const heading = html("h3", `Messages (${grouped(exchanges.length)} in all)`);
  return { node: html("div.pane.sequence", heading, body), show };
}
