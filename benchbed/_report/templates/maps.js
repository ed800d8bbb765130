// Stops of a blue-to-yellow scale whose lightness rises evenly.
const RAMP = [[0, 34, 78], [53, 69, 108], [102, 105, 112], [148, 142, 119], [200, 184, 102], [254, 232, 56]];

function shade(share) {
  const at = Math.min(Math.floor(share * (RAMP.length - 1)), RAMP.length - 2);
  const mix = share * (RAMP.length - 1) - at;
  return `rgb(${RAMP[at].map((part, channel) => Math.round(part + mix * (RAMP[at + 1][channel] - part)))})`;
}

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
}

function paint(canvas, maps, xy, levels) {
  const longest = Math.max(...maps.size) || 1;
  const [cellX, cellY] = maps.cell ?? Array(2).fill(longest / Math.max(Math.sqrt(levels.length) * 2, 24));
  const scale = 900 / (longest + Math.max(cellX, cellY));
  canvas.width = (maps.size[0] + cellX) * scale;
  canvas.height = (maps.size[1] + cellY) * scale;
  const pen = canvas.getContext("2d");
  pen.fillStyle = "#f3f6f9";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  levels.forEach((level, point) => {
    if (level > maps.levels) return;
    const x = (xy[2 * point] / 65535) * maps.size[0] * scale;
    const y = (1 - xy[2 * point + 1] / 65535) * maps.size[1] * scale;
    pen.fillStyle = shade(level / maps.levels);
    pen.fillRect(Math.floor(x), Math.floor(y), Math.ceil(cellX * scale) + 1, Math.ceil(cellY * scale) + 1);
  });
}

let newestMap = 0;

async function showMaps({ maps, quantity }) {
  byId("maps").hidden = !maps.truth;
  if (!maps.truth) return;
  const name = offer(byId("map-estimator"), maps.estimates.map(([name]) => [name, name]));
  const lead = +offer(byId("map-lead"), maps.leads.map((lead, at) => [at, leadName(lead)]));
  byId("map-low").textContent = maps.range[0];
  byId("map-high").textContent = maps.range[1];
  byId("map-scale").style.background = `linear-gradient(to right, ${RAMP.map((stop) => `rgb(${stop})`)})`;
  byId("map-size").textContent = `${quantity}; ${maps.size.map((metres) => short(metres / 1000)).join(" × ")} km, north up`;
  const request = ++newestMap;
  const [xy, ...frames] = await Promise.all([maps.xy, maps.truth, new Map(maps.estimates).get(name)].map(unpacked));
  if (request !== newestMap) return;
  const points = xy.byteLength / 4;
  ["map-truth", "map-estimate"].forEach((id, at) => paint(byId(id), maps, new Uint16Array(xy), new Uint8Array(frames[at], lead * points, points)));
}
