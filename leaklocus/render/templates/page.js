// What surrounds the map. Users' text only ever enters the page as text nodes.
const byId = (id) => document.getElementById(id);
const nodeOf = new Map(data.ids.map((id, node) => [id, node]));
const rowOf = new Map(data.rows.map((row) => [row[0], row]));

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function svg(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

function shown(value) {
  if (value === null) return "\u2013";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return value;
  if (value && Math.abs(value) < 1e-4) return value.toExponential(1);
  return value.toLocaleString("en", Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

function listed(nodes) {
  const names = nodes.slice(0, 30).map((node) => data.ids[node]).join(", ");
  return nodes.length > 30 ? `${names} and ${shown(nodes.length - 30)} more` : names;
}

function factsOf(node) {
  const row = rowOf.get(data.ids[node]);
  if (node >= junctionCount) return ["a reservoir or tank"];
  const facts = new Map(row ? data.columns.map((name, at) => [name, row[at]]).slice(1) : []);
  for (const { title, scale, values } of data.layers) {
    if (scale !== "group" && values[node] !== null) facts.set(title, values[node]);
  }
  return [...facts].filter(([, value]) => value !== "").map(([name, value]) => `${name}: ${shown(value)}`);
}

let directions;
function confusedWith(node) {
  if (!data.directions) return [];
  directions ??= new Float32Array(Uint8Array.from(atob(data.directions.packed), (c) => c.charCodeAt(0)).buffer);
  const size = directions.length / junctionCount, reach = data.directions.reach[node], found = [];
  for (let other = 0; other < junctionCount; other++) {
    let chord = 0, length = 0;
    for (let i = 0; i < size; i++) {
      chord += (directions[node * size + i] - directions[other * size + i]) ** 2;
      length += directions[other * size + i] ** 2;
    }
    // A junction that no sensor feels has no direction: it stands at right angles to all.
    if (other !== node && (length ? chord : 2) < reach) found.push(other);
  }
  return found;
}

function select(node) {
  const lines = [element("strong", `Node ${data.ids[node]}`), factsOf(node).join(" \u00b7 ")];
  view.selected = node;
  view.related = [];
  if (node < junctionCount) {
    const label = data.groups[node], reason = data.reasons[data.reasonOf[node]];
    const twins = [...data.groups.keys()].filter((k) => label >= 0 && k !== node && data.groups[k] === label);
    const confused = confusedWith(node);
    if (twins.length) lines.push(`Even in theory it cannot be told from ${listed(twins)}${reason ? `: ${reason}` : ""}.`);
    else if (reason) lines.push(`Undetectable: ${reason}.`);
    if (label >= 0 && data.directions) {
      const why = data.directions.reach[node] > 4 ? "is lost in the noise, so it could be anywhere"
        : confused.length ? `moves the sensors, within their scatter, as some leak would at ${listed(confused)}`
        : "stands out from every other junction";
      lines.push(`${data.directions.text} here ${why}.`);
    }
    view.related = label < 0 ? [] : [...new Set([...twins, ...confused])];
  }
  byId("details").replaceChildren(...lines.map((line) => element("div", line)));
  showLegend();
  redraw();
}

function swatch(width, paintIt) {
  const made = Object.assign(element("canvas"), { width, height: 16 });
  paintIt(made.getContext("2d"));
  return made;
}

function colourBar({ title, ramp, labels }) {
  const bar = element("span");
  bar.style.background = labels.length > 1 ? `linear-gradient(to right, ${ramp})` : colourAt(ramp, 0.5);
  const ticks = element("small", ...labels.map((label) => element("span", label)));
  return Object.assign(element("span", title, element("span", bar, ticks)), { id: "scale" });
}

function showLegend() {
  const layer = view.layer, symbol = (marker) => swatch(16, (pen) => paint(pen, { ...marker, r: 6, width: 1.3 }, [[8, 8]]));
  const groups = () => [[symbol({ shape: "circle", fill: ALONE }), "can be located"], [...GROUP_COLOURS.slice(0, 3).map((fill) => symbol({ shape: "circle", fill })), "in a group"]];
  const scale = layer.scale === "group" ? groups() : layer.labels.length ? [[colourBar(layer)]] : [];
  const notes = data.schematic ? [["The file has no coordinates: this layout is schematic."]] : [];
  const entries = [...scale, ...markers(4).map((marker) => [symbol(marker), marker.name]), ...notes];
  byId("legend").replaceChildren(...entries.map((parts) => element("span", ...parts)));
}

// What a click on the map and on the table does.
const choose = { node: select, row: (row) => goTo(nodeOf.get(row[0])) };

const table = { rows: [...data.rows], count: 100 };
function showTable() {
  byId("table").tBodies[0].replaceChildren(...table.rows.slice(0, table.count).map((row) => {
    const line = element("tr", ...row.map((cell) => element("td", shown(cell))));
    line.onclick = () => { choose.row(row); byId("frame").scrollIntoView({ block: "nearest" }); };
    return line;
  }));
  byId("more").hidden = table.count >= table.rows.length;
  byId("shown").textContent = byId("more").hidden ? "" : `${shown(table.count)} of ${shown(table.rows.length)} rows.`;
}

function sortBy(column, heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const collator = new Intl.Collator("en", { numeric: true });
  const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  table.rows.sort(({ [column]: a }, { [column]: b }) => (a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b)));
  showTable();
}

function goTo(node) {
  select(node);
  centreOn(node);
}

function search(isFinal) {
  const text = byId("search").value.trim(), wanted = text.toLowerCase();
  const find = (test) => data.ids.findIndex((id) => test(id.toLowerCase()));
  let node = nodeOf.get(text) ?? find((id) => id === wanted);
  if (node < 0 && isFinal && text) node = find((id) => id.includes(wanted));
  if (node >= 0) goTo(node);
  else if (isFinal && text) byId("details").textContent = `No node's ID contains "${text}".`;
}

let drag = null;
canvas.onpointerdown = (event) => {
  drag = { x: event.offsetX, y: event.offsetY, moved: 0 };
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = ({ offsetX: x, offsetY: y }) => {
  const tooltip = byId("tooltip"), node = drag ? -1 : nodeAt(x, y);
  tooltip.hidden = node < 0;
  if (node >= 0) {
    tooltip.textContent = [data.ids[node], ...factsOf(node)].join("\n");
    tooltip.style.left = `${Math.max(0, Math.min(x + 14, canvas.clientWidth - tooltip.offsetWidth))}px`;
    tooltip.style.top = `${y + 14}px`;
  }
  if (!drag) return;
  view.x -= (x - drag.x) / view.scale;
  view.y += (y - drag.y) / view.scale;
  drag = { x, y, moved: drag.moved + Math.hypot(x - drag.x, y - drag.y) };
  redraw();
};
canvas.onpointerup = (event) => {
  const node = drag?.moved < 5 ? nodeAt(event.offsetX, event.offsetY) : -1;
  drag = null;
  if (node >= 0) choose.node(node);
};
canvas.onpointerleave = () => { byId("tooltip").hidden = true; };
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY);
}, { passive: false });
byId("zoom-in").onclick = () => zoom(1.6);
byId("zoom-out").onclick = () => zoom(1 / 1.6);
byId("zoom-all").onclick = showWhole;
Object.assign(byId("zoom-focus"), { hidden: !data.focus, onclick: showFocus });
byId("search").oninput = () => search(false);
byId("controls").onsubmit = (event) => { event.preventDefault(); search(true); };
byId("more").onclick = () => { table.count *= 3; showTable(); };
byId("layer").append(...data.layers.map((layer) => element("option", layer.title)));
byId("layer").onchange = (event) => { view.layer = data.layers[event.target.selectedIndex]; showLegend(); redraw(); };
byId("table").tHead.rows[0].append(...data.columns.map((name, column) => {
  const heading = element("th", element("button", name));
  heading.onclick = () => sortBy(column, heading);
  return heading;
}));
// A phone changes the window's height as it scrolls, which must not undo a zoom.
let mapWidth = canvas.clientWidth;
addEventListener("resize", () => {
  if (canvas.clientWidth === mapWidth) return redraw();
  mapWidth = canvas.clientWidth;
  showFocus();
});
showFocus();
showLegend();
showTable();
