// Elements are built from nodes, never from markup, so names stay text.
const SVG = new DOMParser().parseFromString("<svg></svg>", "text/html").body.firstChild.namespaceURI;
const SVG_TAGS = new Set(["svg", "g", "path", "line", "text", "title"]);
const byId = (id) => document.getElementById(id);

function make(tag, attributes = {}, ...children) {
  const node = SVG_TAGS.has(tag) ? document.createElementNS(SVG, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}

// Refills a selector, keeping the choice where it still exists. Options are [value, text].
function offer(select, options) {
  const chosen = select.value;
  select.replaceChildren(...options.map(([value, text]) => make("option", { value }, text)));
  if (options.some(([value]) => String(value) === chosen)) select.value = chosen;
  return select.value;
}

const number = (value) => (value === 0 ? "0" : Math.abs(value) >= 1000 ? value.toFixed(0) : value.toPrecision(3));
const short = (value) => String(+value.toPrecision(3));
const LEAD_UNITS = [[2629746, "months"], [86400, "d"], [3600, "h"], [60, "min"]];
const leadUnit = (lead) => LEAD_UNITS.find(([size]) => lead > 60 && lead % size === 0) ?? [1, "s"];

function leadName(lead) {
  const [size, unit] = leadUnit(lead);
  return lead === 0 ? "nowcast" : `${lead / size} ${unit} ahead`;
}

function duration(seconds) {
  if (seconds >= 1) return `${short(seconds)} s`;
  return seconds >= 1e-3 ? `${short(seconds * 1e3)} ms` : `${short(seconds * 1e6)} µs`;
}
