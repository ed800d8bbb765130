const WAYS = { variability: "how variable the field was", hour: "time of day", month: "month", episode: "episode", site: "site" };
const PURPOSES = { map: "map between sensors", forecast: "forecast at sensors", "forecast-between": "forecast between sensors" };

// A bar to the right of the middle line is a positive skill.
function skillBar(skill, style, widest) {
  if (skill == null) return "";
  const end = 45 + 43 * Math.max(Math.min(skill / widest, 1), -1);
  const bar = stroke([[45, 7], [end, 7]], { colour: style.colour, dash: "" }, 9);
  const middle = stroke([[45, 0], [45, 14]], { colour: "#566170", dash: "" }, 1);
  return [make("svg", { width: 90, height: 14, "aria-hidden": true }, bar, middle), ` ${skill.toFixed(2)}`];
}

function showBreakdown({ highlights }) {
  byId("breakdowns").hidden = !highlights.length;
  if (!highlights.length) return;
  const purposes = [...new Set(highlights.map((each) => each.purpose))];
  const purpose = offer(byId("breakdown-purpose"), purposes.map((name) => [name, PURPOSES[name]]));
  const own = highlights.filter((each) => each.purpose === purpose);
  const by = offer(byId("breakdown-by"), own.map((each) => [each.by, WAYS[each.by]]));
  const { followed, lines } = own.find((each) => each.by === by);
  const widest = Math.min(Math.max(...lines.flatMap((line) => line.slice(4).map(Math.abs)), 0.05), 1);
  const column = (title, at, show = String) => ({ title, key: (line) => line[at], show: (line) => show(line[at]) });
  byId("breakdown").replaceChildren(sortableTable([
    column(WAYS[by], 0),
    column("points", 1),
    column("lowest RMSE", 2),
    column("its RMSE", 3, number),
    ...followed.map((name, at) => column(`skill of ${name}`, 4 + at, (skill) => skillBar(skill, STYLES[at], widest))),
  ], lines));
}
