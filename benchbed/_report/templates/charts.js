// Okabe and Ito's colours, each with its own marker and dash, so that colour is never the only cue.
const STYLES = [
  ["#0072b2", "M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0", ""],
  ["#d55e00", "M-4-4h8v8h-8z", "7 3"],
  ["#009e73", "M0-5.5l5.5 9.5h-11z", "2 3"],
  ["#cc79a7", "M0-6l6 6l-6 6l-6-6z", "9 3 2 3"],
  ["#e69f00", "M0 5.5l5.5-9.5h-11z", "4 4"],
  ["#000000", "M-2-5h4v3h3v4h-3v3h-4v-3h-3v-4h3z", "1 3"],
  ["#56b4e9", "M-4-5.5l9.5 5.5l-9.5 5.5z", "12 3"],
].map(([colour, marker, dash]) => ({ colour, marker, dash }));
const MUTED = { colour: "#b4bcc6", marker: "M-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0", dash: "" };

function marker(style, x, y, tip) {
  return make("path", { d: style.marker, fill: style.colour, transform: `translate(${x} ${y})` }, tip && make("title", {}, tip));
}

function stroke(points, style, width) {
  const d = "M" + points.map((point) => point.join(" ")).join("L");
  return make("path", { d, fill: "none", stroke: style.colour, "stroke-width": width, "stroke-dasharray": style.dash });
}

const swatch = (style) => make("svg", { width: 40, height: 14 }, stroke([[0, 7], [36, 7]], style, 2), marker(style, 18, 7));

function axis(values, from, to, logarithmic) {
  const warp = logarithmic ? Math.log10 : (value) => value;
  let [low, high] = [Math.min(...values), Math.max(...values)].map(warp);
  const margin = (high - low) * 0.06 || Math.abs(low) * 0.1 || 1;
  [low, high] = [low - margin, high + margin];
  const rough = (high - low) / Math.max(Math.abs(to - from) / 70, 5);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = logarithmic ? Math.ceil(rough) : decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  let ticks = [];
  for (let at = Math.ceil(low / step); at * step <= high; at++) ticks.push(logarithmic ? 10 ** (at * step) : at * step);
  if (logarithmic && ticks.length < 2) ticks = [Math.min(...values), Math.max(...values)];
  return { ticks, at: (value) => from + ((warp(value) - low) / (high - low)) * (to - from) };
}

// Draws the axes, and returns the plot area with a function from data to pixels.
function frame(figure, xs, ys, { xLabel, yLabel, logX = false, xText = short }) {
  const holder = figure.querySelector("div");
  const [width, height, left, top] = [holder.clientWidth, 320, 66, 8];
  const [right, bottom] = [width - 12, height - 42];
  const [x, y] = [axis(xs, left, right, logX), axis(ys, bottom, top, false)];
  const rule = (x1, y1, x2, y2) => make("line", { x1, y1, x2, y2, stroke: "#e4e8ed" });
  const text = (x, y, anchor, words, more = {}) => make("text", { x, y, "text-anchor": anchor, ...more }, words);
  const plot = make("svg", { x: left, y: top, width: right - left, height: bottom - top, viewBox: `${left} ${top} ${right - left} ${bottom - top}` });
  holder.replaceChildren(make("svg", { width, height, role: "img", "aria-label": `${yLabel} against ${xLabel}` },
    x.ticks.flatMap((tick) => [rule(x.at(tick), top, x.at(tick), bottom), text(x.at(tick), bottom + 16, "middle", xText(tick))]),
    y.ticks.flatMap((tick) => [rule(left, y.at(tick), right, y.at(tick)), text(left - 6, y.at(tick) + 4, "end", short(tick))]),
    text((left + right) / 2, height - 6, "middle", xLabel),
    text(-(top + bottom) / 2, 12, "middle", yLabel, { transform: "rotate(-90)" }),
    plot));
  return { plot, left, top, right, bottom, pixel: (point) => [x.at(point.x), y.at(point.y)] };
}

// Each series is {name, style, points}. The followed ones set the scale, so a wild method cannot flatten it.
function lineChart(figure, series, options) {
  const followed = series.filter((each) => each.style !== MUTED);
  const points = (followed.length ? followed : series).flatMap((each) => each.points);
  const xs = series.flatMap((each) => each.points.map((point) => point.x));
  figure.hidden = new Set(xs).size < 2;
  if (figure.hidden) return;
  const guide = options.diagonal ? [0, 1] : [];
  const ys = points.flatMap((point) => [point.y, point.low ?? point.y, point.high ?? point.y]);
  const { plot, pixel } = frame(figure, [...xs, ...guide], [...ys, ...guide], options);
  if (options.diagonal) plot.append(stroke(guide.map((x) => pixel({ x, y: x })), { colour: "#566170", dash: "" }, 1));
  for (const { name, style, points } of [...series.filter((each) => each.style === MUTED), ...followed.reverse()]) {
    const line = stroke(points.map(pixel), style, style === MUTED ? 1 : 2);
    line.append(make("title", {}, name));
    plot.append(line);
    if (style === MUTED) continue;
    for (const { x, y, low, high } of points) {
      if (low != null) plot.append(stroke([pixel({ x, y: low }), pixel({ x, y: high })], { ...style, dash: "" }, 0.8));
      plot.append(marker(style, ...pixel({ x, y }), `${name}: ${number(y)}`));
    }
  }
}

// Each point is {name, style, x, y}, and they come most accurate first.
function paretoChart(figure, points, yLabel) {
  figure.hidden = !points.length;
  if (figure.hidden) return;
  const options = { xLabel: "median time per prediction", yLabel, logX: true, xText: duration };
  const front = points.filter((point, at) => points.slice(0, at).every((better) => better.x > point.x));
  const median = points[Math.floor(points.length / 2)].y;
  const inView = points.filter((point) => point.style !== MUTED || Math.abs(point.y - median) <= 3 * Math.abs(median - points[0].y));
  const { plot, pixel, left, top, right, bottom } = frame(figure, points.map((point) => point.x), [...inView, ...front].map((point) => point.y), options);
  const steps = front.flatMap((point, at) => (at ? [{ x: front[at - 1].x, y: point.y }, point] : [point]));
  plot.append(stroke(steps.map(pixel), { colour: "#566170", dash: "" }, 1.5));
  for (const point of [...points].reverse()) plot.append(marker(point.style, ...pixel(point), `${point.name}: ${number(point.y)}, ${duration(point.x)}`));
  // Boxes are [left, top, right, bottom]. No method lies below and left of the front, so labels try there first.
  const taken = points.map(pixel).map(([x, y]) => [x - 5, y - 5, x + 5, y + 5]);
  const isFree = (box) => taken.every((other) => box[2] < other[0] || other[2] < box[0] || box[3] < other[1] || other[3] < box[1]);
  for (const point of front) {
    const [[x, y], width] = [pixel(point), 7 * point.name.length];
    const offsets = [[-width - 8, -6], [-width - 2, 7], [-4, 7], [8, -6], [6, -19], [-width - 6, -19], [-width - 2, 21], [-4, 21]];
    const box = offsets.map(([dx, dy]) => [x + dx, y + dy, x + dx + width, y + dy + 12])
      .find((box) => box[0] >= left && box[1] >= top && box[2] <= right && box[3] <= bottom && isFree(box));
    if (!box) continue;
    taken.push(box);
    const ends = box[2] < x;
    plot.append(make("text", { class: "name", x: box[ends ? 2 : 0], y: box[3] - 2, "text-anchor": ends ? "end" : "start" }, point.name));
  }
}
