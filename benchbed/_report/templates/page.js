const BOARDS = JSON.parse(byId("data").textContent);
const TARGETS = new Map([["observed", "observed sites"], ["held-out", "held-out sites"], ["grid", "the grid"]]);
const FOLLOWED_AT_FIRST = 5;
let followed = new Map();

// The estimators that have this metric in a table, best first.
function linesOf(board, table, metric) {
  const lines = table.lines.map(([name, ...scores]) => ({
    ...board.cells.find((cell) => cell.name === name),
    scores: new Map(scores.flatMap((score, at) => (score ? [[board.metrics[at], { y: score[0], low: score[1], high: score[2], rank: score[3] }]] : []))),
  })).filter((line) => line.scores.has(metric));
  const loss = (line) => {
    const { y } = line.scores.get(metric);
    return { skill: -y, correlation: -y, "ramp-f1": -y, bias: Math.abs(y), coverage: Math.abs(y - 0.9) }[metric] ?? y;
  };
  return lines.sort((a, b) => a.scores.get(metric).rank - b.scores.get(metric).rank || loss(a) - loss(b));
}

function selection() {
  const board = BOARDS[offer(byId("scenario"), BOARDS.map((board, at) => [at, board.name]))];
  const targets = offer(byId("targets"), [...TARGETS].filter(([name]) => board.tables.some((table) => table.targets === name)));
  const tables = board.tables.filter((table) => table.targets === targets);
  const lead = +offer(byId("lead"), tables.map((table) => [table.lead, leadName(table.lead)]));
  const table = tables.find((table) => table.lead === lead);
  const metric = offer(byId("metric"), board.metrics.filter((name) => linesOf(board, table, name).length).map((name) => [name, name]));
  return { board, tables, table, metric, lines: linesOf(board, table, metric) };
}

const styleOf = (name) => followed.get(name) ?? MUTED;

// `places` are [x, board, table]; the result has one series for each estimator.
function seriesOver(places, metric) {
  const series = new Map();
  for (const [x, board, table] of places.sort((a, b) => a[0] - b[0])) {
    for (const { name, scores } of linesOf(board, table, metric)) {
      if (!series.has(name)) series.set(name, { name, style: styleOf(name), points: [] });
      series.get(name).points.push({ x, ...scores.get(metric) });
    }
  }
  return [...series.values()];
}

function drawCharts() {
  const { board, tables, table, metric, lines } = selection();
  const yLabel = ["rmse", "mae", "crps"].includes(metric) ? `${metric} (${board.quantity})` : metric;
  byId("legend").replaceChildren(
    ...[...followed].map(([name, style]) => make("span", {}, swatch(style), name)),
    ...(lines.length > followed.size ? [make("span", {}, swatch(MUTED), "others")] : []));
  const shares = BOARDS.filter((other) => board.series && other.series === board.series).flatMap((other) =>
    other.tables.filter((each) => each.targets === table.targets && each.lead === table.lead).map((each) => [100 * other.share, other, each]));
  const calibration = board.cells.filter((cell) => cell.calibration.length).map(({ name, calibration }) =>
    ({ name, style: styleOf(name), points: calibration.map((y, at) => ({ x: (at + 1) / (calibration.length + 1), y })) }));
  const timed = lines.filter((line) => line.latency).map((line) => ({ name: line.name, style: styleOf(line.name), x: line.latency, y: line.scores.get(metric).y }));
  for (const figure of document.querySelectorAll("figure > div:only-of-type")) figure.replaceChildren();
  const [size, unit] = leadUnit(tables.at(-1).lead);
  // Twice, because hiding one chart changes the width of the others.
  for (let pass = 0; pass < 2; pass++) {
    lineChart(byId("by-lead"), seriesOver(tables.map((each) => [each.lead / size, board, each]), metric), { xLabel: `lead (${unit})`, yLabel });
    lineChart(byId("by-share"), seriesOver(shares, metric), { xLabel: "sites observed (%)", yLabel });
    paretoChart(byId("pareto"), timed, yLabel);
    lineChart(byId("calibration"), calibration, { xLabel: "predicted probability", yLabel: "share of truths below the quantile", diagonal: true });
  }
}

function tickBox(name) {
  const box = make("input", { type: "checkbox" });
  box.checked = followed.has(name);
  box.onchange = () => {
    const free = STYLES.find((style) => ![...followed.values()].includes(style));
    if (!followed.delete(name) && free) followed.set(name, free);
    box.checked = followed.has(name);
    drawCharts();
  };
  return box;
}

function showBoard(refollow) {
  const { board, table, metric, lines } = selection();
  if (refollow) {
    const names = new Set(lines.filter((line, at) => at < FOLLOWED_AT_FIRST || line.name === board.reference[table.targets]).map((line) => line.name));
    followed = new Map([...names].map((name, at) => [name, STYLES[at]]));
    byId("map-estimator").value = "";
  }
  byId("title").textContent = board.title;
  byId("notes").replaceChildren(...board.notes.map((note) => make("li", {}, note)));
  byId("board").replaceChildren(boardTable(board, table, lines, metric, tickBox));
  byId("timing").replaceChildren(timingTable(board));
  drawCharts();
  showBreakdown(board);
  showMaps(board);
}

// Each scenario named in the answer opens its own board.
function linkWinners() {
  for (const row of document.querySelectorAll(".winners tbody tr")) {
    const [scenario, purpose] = [...row.cells].map((cell) => cell.textContent);
    const link = make("a", { href: "#boards" }, scenario);
    link.onclick = () => {
      byId("scenario").value = BOARDS.findIndex((board) => board.name === scenario);
      selection();
      byId("targets").value = purpose === "forecast" ? "observed" : [...byId("targets").options].at(-1).value;
      showBoard(true);
    };
    row.cells[0].replaceChildren(link);
  }
}

byId("boards").hidden = !BOARDS.length;
if (BOARDS.length) {
  for (const id of ["scenario", "targets"]) byId(id).onchange = () => showBoard(true);
  for (const id of ["lead", "metric"]) byId(id).onchange = () => showBoard(false);
  for (const id of ["map-estimator", "map-lead"]) byId(id).onchange = () => showMaps(selection().board);
  for (const id of ["breakdown-purpose", "breakdown-by"]) byId(id).onchange = () => showBreakdown(selection().board);
  addEventListener("resize", drawCharts);
  showBoard(true);
  linkWinners();
}
