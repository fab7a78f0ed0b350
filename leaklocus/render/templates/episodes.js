// The timeline: a row for each episode, which shows its place on the map when it is chosen.
const episodeRows = data.episodes.items.map((episode, number) => {
  const strip = svg("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none", "aria-hidden": true });
  const line = (x, kind) => svg("line", { x1: x, x2: x, y1: 0, y2: 1, class: kind });
  strip.append(
    ...data.episodes.ticks.map(([x]) => line(x, "tick")),
    svg("polygon", { points: episode.outline.join(" "), class: episode.isLeak ? "leak" : "sensor" }),
    line(episode.reported, "report"),
  );
  const row = Object.assign(element("button", element("span", episode.label), strip), { type: "button", title: episode.label });
  row.onclick = () => chooseEpisode(number);
  return row;
});

function chooseEpisode(number, isMapMoved = true) {
  const episode = data.episodes.items[number];
  episodeRows.forEach((row, at) => row.setAttribute("aria-pressed", at === number));
  data.ringed = { name: episode.isLeak ? "search region" : "faulty sensor", nodes: episode.nodes };
  Object.assign(view, { selected: episode.nodes[0], related: [] });
  const lines = [element("strong", episode.label), ...episode.facts];
  byId("details").replaceChildren(...lines.map((line) => element("div", line)));
  showLegend();
  if (isMapMoved) centreOn(episode.nodes[0]); else redraw();
}

// A junction in a search region chooses the episode that is likeliest to lie there.
choose.node = (node) => {
  const ranks = data.episodes.items.map(({ nodes }) => (nodes.includes(node) ? nodes.indexOf(node) : Infinity));
  const best = Math.min(...ranks);
  if (best < Infinity) chooseEpisode(ranks.indexOf(best), false); else select(node);
};
choose.row = (row) => chooseEpisode(row[0] - 1);

const tickLabels = data.episodes.ticks.map(([x, text]) => {
  const label = element("i", text);
  label.style.left = `${100 * x}%`;
  return label;
});
byId("episodes").append(...episodeRows, element("div", element("span"), element("span", ...tickLabels)));
byId("details").textContent = "Click an event on the timeline or on the map. Scroll to zoom and drag to pan.";
