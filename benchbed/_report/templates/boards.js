// Each column is {title, key, show}. Lines without a value sort last either way.
function sortableTable(columns, lines, lineClass = () => "") {
  const body = make("tbody");
  const fill = (ordered) => body.replaceChildren(...ordered.map((line) =>
    make("tr", { class: lineClass(line) }, columns.map((column) => make("td", {}, column.show(line))))));
  const headings = columns.map(({ title, key }) => {
    const heading = make("th", { scope: "col" }, key ? make("button", {}, title) : title);
    if (key) heading.onclick = () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      fill([...lines].sort((one, other) => {
        const [a, b] = [key(one), key(other)];
        return (a == null) - (b == null) || sign * ((a > b) - (a < b));
      }));
    };
    return heading;
  });
  fill(lines);
  return make("table", {}, make("thead", {}, make("tr", {}, headings)), body);
}

function scoreColumn(title, metric) {
  return {
    title,
    key: (line) => line.scores.get(metric)?.y,
    show(line) {
      const score = line.scores.get(metric);
      return score ? [number(score.y), score.low != null && make("small", {}, ` [${number(score.low)}, ${number(score.high)}]`)] : "";
    },
  };
}

function intervalColumn(lines, metric) {
  const ends = lines.flatMap((line) => ["low", "y", "high"].map((end) => line.scores.get(metric)[end] ?? line.scores.get(metric).y));
  const { at } = axis(ends, 0, 150, false);
  return {
    title: "interval",
    show(line) {
      const { y, low, high } = line.scores.get(metric);
      const bar = stroke([[at(low ?? y), 7], [at(high ?? y), 7]], { colour: "#8793a1", dash: "" }, 2);
      return make("svg", { width: 150, height: 14, "aria-hidden": true }, bar, marker({ ...MUTED, colour: "#1c2430" }, at(y), 7));
    },
  };
}

function timeColumn(title, field) {
  const key = (cell) => cell.timing[field];
  return { title, key, show: (cell) => (key(cell) == null ? "" : duration(key(cell))) };
}

function boardTable(board, table, lines, metric, tickBox) {
  const rank = (line) => line.scores.get(metric).rank;
  const others = ["rmse", "skill", "crps", "coverage"].filter((name) => name !== metric && board.metrics.includes(name));
  const titled = (name) => scoreColumn(name === "skill" ? `skill against ${board.reference[table.targets] ?? "reference"}` : name, name);
  const name = (line) => make("label", {}, tickBox(line.name), " ", line.name, line.label ? make("small", {}, ` ${line.label}`) : null);
  return sortableTable([
    { title: "rank", key: rank, show: (line) => String(rank(line) ?? "") },
    { title: "estimator", key: (line) => line.name, show: name },
    titled(metric),
    intervalColumn(lines, metric),
    ...others.map(titled),
    timeColumn("predict", "predict_median_s"),
  ], lines, (line) => (rank(line) === 1 ? "first" : ""));
}

function timingTable(board) {
  return sortableTable([
    { title: "estimator", key: (cell) => cell.name, show: (cell) => cell.name },
    timeColumn("fit", "fit_s"),
    timeColumn("first call", "first_call_s"),
    timeColumn("predict median", "predict_median_s"),
    timeColumn("p95", "predict_p95_s"),
    timeColumn("max", "predict_max_s"),
    { title: "peak memory", key: (cell) => cell.timing.peak_mb, show: (cell) => (cell.timing.peak_mb ? `${cell.timing.peak_mb} MB` : "") },
    { title: "reported", show: (cell) => cell.reported },
  ], board.cells.filter((cell) => cell.timing.machine));
}
