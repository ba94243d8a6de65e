// A counterexample to step through. Each part has a `node` and a `show(step)`, and draws only
// what is on the screen, so that the length of the trace does not matter.

const LINE = 22;
const [STATE, ACTIONS, CHANGES, ATOMS, LABELS] = [0, 1, 2, 3, 4];

function traceView(trace, sources) {
  const last = trace.steps.length - 1;
  const hasSource = trace.actions.some((action) => action.line);
  const lines = clamp(last + 1, hasSource ? 15 : 4, 15);
  let current = 0;
  const panes = [
    stepList(trace, lines, go),
    ...(hasSource ? [sourcePane(trace, sources, lines)] : []),
    statePane(trace),
  ];
  const above = [controls(trace, go, move), timeline(trace, go)];
  const below = trace.exchanges.length ? [sequenceChart(trace, go)] : [];

  function go(step) {
    current = clamp(Math.floor(step) || 0, 0, last);
    for (const part of [...above, ...panes, ...below]) part.show(current);
  }

  function move(by) {
    go(by > 0 && current === last && trace.loop <= last ? trace.loop : current + by);
  }

  const noun = trace.actions.length || trace.tabular ? "step" : "state";
  const before = counted(trace.loop - (noun === "step" ? 1 : 0), noun);
  const shape = trace.loop > last ? before
    : `${before}, then a loop of ${counted(last + 1 - trace.loop, noun)} for ever`;
  const node = html("section.card", { id: "trace" },
    html("h2", trace.name, html("span.faint", shape + when(!trace.shortest, "; a shorter one may exist"))),
    trace.problem ? html("p.note.problem", trace.problem) : null,
    above.map((part) => part.node),
    html(`div.panes${when(panes.length === 2, ".two")}`,
      { style: `--pane-height: ${lines * LINE}px` }, panes.map((part) => part.node)),
    below.map((part) => part.node));
  const keys = {
    ArrowRight: () => move(1), ArrowLeft: () => move(-1), Home: () => go(0), End: () => go(last),
  };
  return { node, go, keys };
}

function controls(trace, go, move) {
  const last = trace.steps.length - 1;
  const loops = trace.loop <= last;
  const button = (id, label, click) => html("button", { id, click }, label);
  const back = button("back", "← Back", () => move(-1));
  const next = button("next", "Next →", () => move(1));
  const field = html("input", {
    id: "position", type: "number", min: 0, max: last, "aria-label": "step",
    change: () => go(Number(field.value)),
  });
  const where = html("span", { style: "color: var(--loop)" });
  return {
    node: html("div.controls",
      button("first", "First", () => go(0)), back, next, button("last", "Last", () => go(last)),
      loops ? button("loop", "Loop start", () => go(trace.loop)) : null,
      field, html("span.faint", `of ${grouped(last)}`), where),
    show(step) {
      field.value = step;
      back.disabled = step === 0;
      next.disabled = step === last && !loops;
      where.className = when(step === last && trace.ending, "ending");
      where.textContent = step === last && trace.ending ? trace.ending : when(step >= trace.loop,
        step === last ? `end of the loop: back to ${grouped(trace.loop)}` : "in the loop");
    },
  };
}

// One track for the loop and one for each atom. A column's opacity is the share of steps it is true.
function timeline(trace, go) {
  const count = trace.steps.length;
  const columns = Math.min(count, 600);

  function track(name, kind, isTrue) {
    const hits = new Array(columns).fill(0), sizes = new Array(columns).fill(0);
    for (let step = 0; step < count; step++) {
      const column = Math.floor((step * columns) / count);
      sizes[column]++;
      hits[column] += isTrue(step);
    }
    const cursor = html("div.cursor");
    const truth = html("span.truth");
    const seek = (event) => {
      const box = bar.getBoundingClientRect();
      if (event.buttons) go(((event.clientX - box.left) / box.width) * count);
    };
    const bar = html(`div.track${kind}`, { pointerdown: seek, pointermove: seek },
      svg("svg", { viewBox: `0 0 ${columns} 1`, preserveAspectRatio: "none", "shape-rendering": "crispEdges" },
        hits.map((n, x) => n && svg("rect", { x, width: 1, height: 1, opacity: 0.35 + (0.65 * n) / sizes[x] }))),
      cursor);
    return {
      nodes: [html(`code${when(kind, ".faint")}`, { title: name }, name), truth, bar],
      show(step) {
        cursor.style.left = `${((step + 0.5) / count) * 100}%`;
        truth.textContent = when(!kind, String(isTrue(step)));
        truth.classList.toggle("true", isTrue(step));
      },
    };
  }

  const tracks = [
    ...trace.atoms.map((atom, i) => track(atom, "", (step) => trace.steps[step][ATOMS].includes(i))),
    track(trace.loop < count ? "loop" : "steps", ".loop", (step) => step >= trace.loop),
  ];
  return {
    node: html("div.timeline", tracks.map((t) => t.nodes)),
    show: (step) => tracks.forEach((t) => t.show(step)),
  };
}

function stepList(trace, lines, go) {
  const count = trace.steps.length;
  const hidden = Math.max(0, count - lines);
  // Browsers cap the height of an element, so in a huge trace a row takes less than its height.
  const pitch = Math.min(LINE, 8e6 / count);
  const processWidth = Math.min(22, largest(trace.actions.map((action) => action.process.length)));
  const rows = html("div.window");
  const scroller = html("div", { id: "steps", scroll: draw }, rows,
    html("div", { style: `height: ${hidden * pitch}px` }));
  const top = () => clamp(Math.round(scroller.scrollTop / pitch), 0, hidden);
  let current = 0;

  function row(step) {
    const entry = trace.steps[step];
    const actions = entry[ACTIONS].map((index) => trace.actions[index]);
    const idle = step ? "no process can move" : "initial state";
    const text = actions.length ? actions.slice(0, 20).map((a) => a.text.replace(/\s+/g, " ")).join("; ")
      : trace.tabular ? when(!step, idle) : trace.actions.length ? idle : trace.states[entry[STATE]];
    const changes = trace.tabular || !trace.actions.length ? entry[LABELS]
      : Object.entries(step ? entry[CHANGES] : {}).filter(([, value]) => value !== null)
        .map(([name, value]) => `${name}=${value}`);
    const marked = when(step === count - 1 && trace.ending, ".ending");
    return html(`div.step${when(step >= trace.loop, ".looping")}${when(step === current, ".chosen")}${marked}`,
      { pointerdown: () => go(step), title: text },
      html("span.faint.number", { style: `width: ${String(count).length + 0.5}ch` }, String(step)),
      html("span.faint", { style: `width: ${processWidth + 0.1}ch` }, actions[0]?.process ?? ""),
      html("span.text", text), html("span.changes", changes.join(", ")));
  }

  function draw() {
    rows.replaceChildren(...range(top(), Math.min(count, top() + lines)).map(row));
  }

  return {
    node: html("div.pane", html("h3", "Steps"), scroller),
    show(step) {
      current = step;
      scroller.scrollTop = pitch * clamp(top(), step - lines + 3, step - 2);
      draw();
    },
  };
}

function sourcePane(trace, sources, lines) {
  const CONTEXT = 150;
  const heading = html("h3");
  const body = html("div", { id: "source" });
  const line = (number, text, chosen) =>
    html(`div.line${when(chosen, ".chosen")}`, html("span", String(number)), html("span", text));

  function show(step) {
    const actions = trace.steps[step][ACTIONS].map((index) => trace.actions[index]);
    const focus = actions[0] ?? trace.actions[0];
    const source = sources.get(focus.file);
    const places = new Map(actions.map((action) => [action.process, action.place]).reverse());
    heading.textContent = [...places].reverse().map((pair) => pair.filter(Boolean).join(" at ")).join(", ") || "Source";
    if (!source) {
      body.replaceChildren(...actions.slice(0, 500).map((action) => line(action.line, action.text, true)));
      return;
    }
    const marked = new Set(actions.filter((a) => a.file === focus.file).map((a) => a.line));
    const first = Math.max(1, focus.line - CONTEXT);
    const top = clamp(Math.round(body.scrollTop / LINE), focus.line - first - lines + 4, focus.line - first - 3);
    body.replaceChildren(...range(first, Math.min(source.length, focus.line + CONTEXT) + 1)
      .map((number) => line(number, source[number - 1], marked.has(number))));
    body.scrollTop = LINE * top;
  }

  return { node: html("div.pane", heading, body), show };
}

function statePane(trace) {
  const histories = new Map();
  trace.steps.forEach((entry, step) => {
    for (const name of Object.keys(entry[CHANGES])) {
      if (!histories.has(name)) histories.set(name, []);
      histories.get(name).push(step);
    }
  });
  const body = html("div", { id: "state" });

  function show(step) {
    const entry = trace.steps[step];
    const changed = [], others = [];
    for (const [name, steps] of histories) {
      const since = steps[lastAtMost(steps, step)];
      const value = since === undefined ? null : trace.steps[since][CHANGES][name];
      const fresh = step > 0 && since === step;
      if (value === null) continue;
      // Among many variables, the changed ones come first so that they are seen.
      (fresh && histories.size > 12 ? changed : others).push([`${name} = ${value}`, fresh]);
    }
    const printed = entry[ACTIONS].map((index) => trace.actions[index].output).join("").trimEnd();
    body.replaceChildren(
      ...(printed ? [html("div.entry.changed", `prints: ${printed}`)] : []),
      ...[...changed, ...others].slice(0, 2000)
        .map(([text, fresh]) => html(`div.entry${when(fresh, ".changed")}`, text)),
      html("div.entry.divided.faint", trace.states[entry[STATE]]));
  }

  return { node: html("div.pane", html("h3", "State"), body), show };
}
