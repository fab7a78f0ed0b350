// The map: drawing, zooming, and finding the node under the pointer.
const canvas = document.getElementById("map");
const junctionCount = data.groups.length;
const view = { x: 0, y: 0, scale: 1, wholeScale: 1, layer: data.layers[0], selected: -1, related: [] };

const extent = [0, 0];
data.nodes.forEach((value, i) => { extent[i % 2] = Math.max(extent[i % 2], value); });

// Okabe and Ito's colours, which suit colour-blind readers.
const GROUP_COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000"];
const RED = "#D55E00", ALONE = "#b5b5b5", SHADES = 32;

function colourAt(ramp, share) {
  const at = Math.min(share, 0.9999) * (ramp.length - 1), low = Math.floor(at);
  const channel = (step, place) => parseInt(ramp[step].slice(place, place + 2), 16);
  return `rgb(${[1, 3, 5].map((place) => Math.round(channel(low, place) + (at - low) * (channel(low + 1, place) - channel(low, place))))})`;
}

// The junctions of each colour, with the highest values last so that they are drawn on top.
function byColour(layer) {
  if (layer.byColour) return layer.byColour;
  const colours = layer.scale === "group" ? [ALONE, ...GROUP_COLOURS]
    : Array.from({ length: SHADES + 1 }, (_, shade) => colourAt(layer.ramp, shade / SHADES));
  const lists = colours.map((colour) => [colour, []]);
  layer.absent = [];
  layer.values.forEach((value, node) => {
    if (value === null) return layer.absent.push(node);
    const shade = layer.scale !== "group" ? Math.round(layer.shares[node] * SHADES) : value && 1 + (value % GROUP_COLOURS.length);
    lists[shade][1].push(node);
  });
  return (layer.byColour = lists);
}

const screenX = (x) => (x - view.x) * view.scale + canvas.clientWidth / 2;
const screenY = (y) => (view.y - y) * view.scale + canvas.clientHeight / 2;
const placesOf = (nodes) => nodes.flatMap((node) => [data.nodes[2 * node], data.nodes[2 * node + 1]]);

const polygon = (corners, turn, inner = 1) => (pen, x, y, r) => {
  for (let i = 0; i <= corners; i++) {
    const angle = turn + (2 * Math.PI * i) / corners, reach = i % 2 ? r * inner : r;
    pen[i ? "lineTo" : "moveTo"](x + reach * Math.sin(angle), y - reach * Math.cos(angle));
  }
};
const SHAPES = {
  circle(pen, x, y, r) { pen.moveTo(x + r, y); pen.arc(x, y, r, 0, 7); },
  speck(pen, x, y, r) { pen.rect(x - r, y - r, 2 * r, 2 * r); },
  cross(pen, x, y, r) { for (const s of [r, -r]) { pen.moveTo(x - r, y - s); pen.lineTo(x + r, y + s); } },
  square: polygon(4, Math.PI / 4), diamond: polygon(4, 0), triangle: polygon(3, 0), star: polygon(10, 0, 0.45),
};

// What is drawn over the junctions, and named in the legend.
function markers(radius) {
  byColour(view.layer);
  const growth = view.layer.growth, largest = radius * (growth ? growth[1] : 1);
  const star = growth ? { fill: view.layer.ramp.at(-1), stroke: "#000" } : { fill: RED };
  return [
    { name: view.layer.missing, at: placesOf(view.layer.absent), shape: "cross", r: Math.max(radius, 2.5), stroke: RED },
    { name: "source", at: data.nodes.slice(2 * junctionCount), shape: "square", r: 7, fill: "#000" },
    { name: data.ringed.name, at: placesOf(data.ringed.nodes), shape: "circle", r: largest + 3, stroke: RED },
    { name: "confused with the selection", at: placesOf(view.related), shape: "circle", r: radius + 2, stroke: "#C2187A" },
    { name: "pressure sensor", at: data.gauges, shape: "triangle", r: 1.5 * radius + 6, stroke: "#000" },
    { name: "flow meter", at: data.meters, shape: "diamond", r: radius + 5, stroke: "#000" },
    { name: data.stars.name, at: placesOf(data.stars.nodes), shape: "star", r: largest + 8, ...star },
    { name: "selected", at: placesOf(view.selected < 0 ? [] : [view.selected]), shape: "circle", r: radius + 8, stroke: "#000", width: 3 },
  ].filter((marker) => marker.name && marker.at.length);
}

function paint(pen, marker, points) {
  Object.assign(pen, { fillStyle: marker.fill, strokeStyle: marker.stroke, lineWidth: marker.width || 1.3 });
  // Short paths: one path of thousands of overlapping shapes is very slow to fill.
  for (let first = 0; first < points.length; first += 50) {
    pen.beginPath();
    for (const [x, y] of points.slice(first, first + 50)) SHAPES[marker.shape](pen, x, y, marker.r);
    if (marker.fill) pen.fill();
    if (marker.stroke) pen.stroke();
  }
}

function draw() {
  const width = canvas.clientWidth, height = canvas.clientHeight, density = Math.max(devicePixelRatio, 1.5);
  Object.assign(canvas, { width: width * density, height: height * density });
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  const toX = (x) => (x - view.x) * view.scale + width / 2, toY = (y) => (view.y - y) * view.scale + height / 2;
  const inView = (x, y) => x > -20 && y > -20 && x < width + 20 && y < height + 20;
  function onScreen(flat) {
    const points = [];
    for (let i = 0; i < flat.length; i += 2) {
      const x = toX(flat[i]), y = toY(flat[i + 1]);
      if (inView(x, y)) points.push([x, y]);
    }
    return points;
  }
  Object.assign(pen, { strokeStyle: "#b9bec3", lineWidth: junctionCount > 3000 ? 0.6 : 1.2 });
  for (let first = 0; first < data.links.length; first += 50) {
    pen.beginPath();
    for (const line of data.links.slice(first, first + 50)) {
      for (let i = 0; i < line.length; i += 2) pen[i ? "lineTo" : "moveTo"](toX(line[i]), toY(line[i + 1]));
    }
    pen.stroke();
  }
  const radius = Math.min(7, Math.max(1, (Math.min(80, width / 8) / Math.sqrt(junctionCount)) * Math.sqrt(view.scale / view.wholeScale)));
  const [least, most] = view.layer.growth ?? [1, 1];
  byColour(view.layer).forEach(([fill, nodes], shade) => {
    // A likely junction must show on the largest network, and yellow on white needs an outline.
    const isLikely = view.layer.growth && shade > 0;
    const r = (isLikely ? Math.max(radius, 3) : radius) * (least + ((most - least) * shade) / SHADES);
    paint(pen, { fill, stroke: isLikely && "#333", width: 0.7, shape: r < 2 ? "speck" : "circle", r }, onScreen(placesOf(nodes)));
  });
  for (const marker of markers(radius)) paint(pen, marker, onScreen(marker.at));
  const placeOf = (node) => [toX(data.nodes[2 * node]), toY(data.nodes[2 * node + 1])];
  const visible = [...data.ids.keys()].filter((node) => inView(...placeOf(node)));
  Object.assign(pen, { fillStyle: "#1b1b1b", font: "12px system-ui, sans-serif" });
  for (const node of visible.length <= 70 ? visible : []) {
    const [x, y] = placeOf(node);
    pen.fillText(data.ids[node], x + most * radius + 4, y - radius - 2);
  }
  if (visible.length < data.ids.length && view.scale > 1.3 * view.wholeScale) drawOverview(pen, width, height);
}

// The whole network in a corner, with a frame around what the map shows.
let overview;
function drawOverview(pen, width, height) {
  const size = Math.min(140, width / 4), pad = 5;
  if (!overview) {
    overview = Object.assign(document.createElement("canvas"), { width: 280, height: 280 });
    const small = Object.assign(overview.getContext("2d"), { strokeStyle: "#80868c" });
    for (const line of data.links) {
      small.beginPath();
      for (let i = 0; i < line.length; i += 2) small[i ? "lineTo" : "moveTo"](280 * line[i], 280 * (1 - line[i + 1]));
      small.stroke();
    }
  }
  const box = [0, height - size * extent[1] - 2 * pad, size * extent[0] + 2 * pad, size * extent[1] + 2 * pad];
  pen.save();
  Object.assign(pen, { fillStyle: "#fff", strokeStyle: "#ccc", lineWidth: 1 });
  pen.beginPath();
  pen.rect(...box);
  pen.fill();
  pen.stroke();
  pen.clip();
  pen.drawImage(overview, pad, height - pad - size, size, size);
  const across = (size * width) / view.scale, down = (size * height) / view.scale;
  Object.assign(pen, { strokeStyle: RED, lineWidth: 1.5 });
  pen.strokeRect(pad + size * view.x - across / 2, height - pad - size * view.y - down / 2, across, down);
  pen.restore();
}

let isDrawDue = false;
function redraw() {
  if (isDrawDue) return;
  isDrawDue = true;
  requestAnimationFrame(() => { isDrawDue = false; draw(); });
}

function showWhole() {
  view.wholeScale = Math.min((canvas.clientWidth - 70) / (extent[0] || 1e-3), (canvas.clientHeight - 70) / (extent[1] || 1e-3));
  Object.assign(view, { x: extent[0] / 2, y: extent[1] / 2, scale: view.wholeScale });
  redraw();
}

// The search area if there is one, and else the whole network.
function showFocus() {
  showWhole();
  if (!data.focus) return;
  const [left, bottom, right, top] = data.focus;
  const scale = Math.min(canvas.clientWidth / (right - left), canvas.clientHeight / (top - bottom));
  Object.assign(view, { x: (left + right) / 2, y: (bottom + top) / 2, scale });
}

// Zoom while the point at (x, y) on the canvas stays put.
function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  const scale = Math.min(Math.max(view.scale * factor, view.wholeScale / 2), view.wholeScale * 3000);
  const shift = 1 / view.scale - 1 / scale;
  view.x += (x - canvas.clientWidth / 2) * shift;
  view.y -= (y - canvas.clientHeight / 2) * shift;
  view.scale = scale;
  redraw();
}

function centreOn(node) {
  const closer = view.wholeScale * Math.sqrt(junctionCount / 1500);
  if (junctionCount > 70) Object.assign(view, { x: data.nodes[2 * node], y: data.nodes[2 * node + 1], scale: Math.max(view.scale, closer) });
  redraw();
}

function nodeAt(x, y) {
  const left = screenX(0), top = screenY(0);
  let nearest = -1, least = 12 ** 2;
  for (let node = 0; node < data.ids.length; node++) {
    const gap = (left + data.nodes[2 * node] * view.scale - x) ** 2 + (top - data.nodes[2 * node + 1] * view.scale - y) ** 2;
    if (gap < least) [nearest, least] = [node, gap];
  }
  return nearest;
}
