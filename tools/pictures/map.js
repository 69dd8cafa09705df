// The parts of the page that only a map has. Dots, arrowheads and text keep their size at every zoom.
"use strict";

const LONG_PATH = 30; // vertices
const CELL = 6; // pixels

function drawLand({ outline, transform, shifts, sides: [west, east] }) {
  // Where an edge leaves on one side and returns on the other, the land ends with it.
  if (survey.lines.some((parts) => parts.length > 1)) {
    const world = add(picture.querySelector("defs"), "clipPath", { id: "world" });
    add(world, "rect", { x: west, y: -1e4, width: east - west, height: 2e4 });
    byId("land").setAttribute("clip-path", "url(#world)");
  }
  const land = add(byId("land"), "g", { transform: `matrix(${transform.join(" ")})` });
  for (const shift of shifts) add(land, "path", { d: outline, transform: `translate(${shift} 0)` });
}

// What placeMarks needs, and zooming does not change.
function surveyMap() {
  const ends = new Set(data.paths.flatMap((path) => [path.vertices[0], path.vertices.at(-1)]));
  const starts = new Set(data.paths.map((path) => path.vertices[0]));
  const uses = data.vertices.map(() => 0);
  for (const vertex of data.edges.flatMap((edge) => edge.ends)) uses[vertex] += 1;
  const isLong = data.paths.some((path) => path.vertices.length > LONG_PATH);
  const importance = (index) => starts.has(index) + ends.has(index);
  // Where every vertex ends a path, as in a traversal, only the starts stand out.
  for (const index of ends.size > 12 ? starts : ends) vertices[index].classList.add("end");
  picture.classList.toggle("long", isLong);
  const order = [...data.vertices.keys()];
  order.sort((a, b) => importance(b) - importance(a) || (isLong ? 0 : uses[b] - uses[a]));
  const points = (line) => line.split("L").map((point) => point.split(",").map(Number));
  const lines = data.edges.map((edge) => edge.outline.split("M").slice(1).map(points));
  const pen = document.createElement("canvas").getContext("2d");
  const family = getComputedStyle(picture).fontFamily;
  const width = (index) => {
    pen.font = `${vertices[index].classList.contains("end") ? 600 : 400} 13px ${family}`;
    return pen.measureText(data.vertices[index].short).width + 4;
  };
  return { ends, isLong, order, lines, width };
}

const onScreen = ([x, y]) => [x * view.scale + view.x, y * view.scale + view.y];
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const between = (a, b, share) => [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share];
const around = ([x, y], width, height) => [x - width / 2, y - height / 2, x + width / 2, y + height / 2];
const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
const pin = (element, [x, y]) => element.setAttribute("transform", `translate(${x} ${y}) scale(${1 / view.scale})`);

// Gives a function that counts how much of the edges a box would cover.
function inkOf(lines) {
  const cells = new Set();
  const cell = (x, y) => Math.floor(x / CELL) * 4096 + Math.floor(y / CELL);
  for (const line of lines.flat().map((points) => points.map(onScreen))) {
    for (let index = 1; index < line.length; index++) {
      const steps = Math.min(200, Math.ceil(distance(line[index - 1], line[index]) / CELL));
      for (let step = 0; step < steps; step++) cells.add(cell(...between(line[index - 1], line[index], step / steps)));
    }
  }
  return ([left, top, right, bottom]) => {
    let count = 0;
    for (let x = left; x < right; x += CELL) for (let y = top; y < bottom; y += CELL) count += cells.has(cell(x, y));
    return count;
  };
}

// Shows as many names and weights as fit without touching, the most important first.
function placeMarks() {
  const [across, down] = [picture.clientWidth, picture.clientHeight];
  const inView = ([left, top, right, bottom]) => left >= 0 && top >= 0 && right <= across && bottom <= down;
  const taken = [];
  const isFree = (box) => inView(box) && !taken.some((other) => overlap(box, other));
  const ink = inkOf(survey.lines.length > 500 && !survey.isLong ? [] : survey.lines);
  const at = data.vertices.map((vertex) => onScreen(vertex.box));
  const has = (index, name) => vertices[index].classList.contains(name);
  const rank = (index) => 2 * has(index, "chosen") + has(index, "lit");
  const visible = survey.order.filter((index) => inView(around(at[index], 0, 0))).sort((a, b) => rank(b) - rank(a));

  // A long route is a line, with a dot now and then, until the view is close enough for all of them.
  let dots = visible;
  if (survey.isLong && visible.length > LONG_PATH) {
    const fewAreLit = visible.filter(rank).length <= LONG_PATH;
    const isKept = (index) => survey.ends.has(index) || has(index, "chosen") || (fewAreLit && rank(index));
    dots = visible.filter(isKept);
    for (const index of visible) if (dots.every((other) => distance(at[index], at[other]) > 150)) dots.push(index);
  }
  const shown = new Set(dots);
  vertices.forEach((group, index) => {
    group.classList.toggle("skipped", survey.isLong && !shown.has(index));
    group.classList.add("unnamed");
    if (shown.has(index) || !survey.isLong) pin(group, data.vertices[index].box);
  });
  picture.classList.toggle("small-dots", dots.length > 200);
  // Dots on the same spot count once, which keeps a map of thousands quick.
  const spots = new Map(dots.map((index) => [at[index].map((value) => value >> 2).join(), at[index]]));
  for (const spot of spots.values()) taken.push(around(spot, 9, 9));
  for (const index of dots.slice(0, 300)) {
    const width = survey.width(index);
    const [aside, corner] = [width / 2 + 8, width / 2 + 5];
    const offsets = [[aside, 0], [-aside, 0], [0, -16], [0, 16]];
    offsets.push([corner, -13], [-corner, -13], [corner, 13], [-corner, 13]);
    const box = ([dx, dy]) => around([at[index][0] + dx, at[index][1] + dy], width, 17);
    const [best] = offsets.filter((offset) => isFree(box(offset))).sort((a, b) => ink(box(a)) - ink(box(b)));
    if (!best) continue;
    taken.push(box(best));
    vertices[index].classList.remove("unnamed");
    vertices[index].lastChild.setAttribute("x", best[0]);
    vertices[index].lastChild.setAttribute("y", best[1]);
  }

  const isHighlighting = picture.classList.contains("highlighting");
  edges.forEach(({ weight }, index) => {
    const [line] = survey.lines[index];
    const wanted = isHighlighting ? weight.classList.contains("lit") : dots.length + taken.length < 150;
    const length = Math.max(...[line.at(-1), line[line.length >> 1]].map((end) => distance(line[0], end)));
    // Parallel edges lie close together, so they show only what differs until one is highlighted.
    const text = (!isHighlighting && data.edges[index].caption) || data.edges[index].text;
    const width = text.length * 7.5 + 2;
    const along = (share) => {
      const position = share * (line.length - 1);
      return between(line[Math.floor(position)], line[Math.ceil(position)], position % 1);
    };
    const box = (point) => around(onScreen(point), width, 17);
    const fits = wanted && text && length * view.scale > width + 24;
    const point = fits && [0.5, 0.38, 0.62, 0.26, 0.74].map(along).find((point) => isFree(box(point)));
    weight.classList.toggle("skipped", !point);
    if (!point) return;
    taken.push(box(point));
    pin(weight, point);
    weight.lastChild.textContent = text;
    weight.firstChild.setAttribute("x", -width / 2);
    weight.firstChild.setAttribute("width", width);
  });

  for (const marker of picture.querySelectorAll("marker")) {
    marker.setAttribute("refX", 15); // short of the dot
    for (const side of ["markerWidth", "markerHeight"]) marker.setAttribute(side, 9 / view.scale);
  }
  // The coasts are too coarse for a view of a few degrees, and one scale is wrong for a wider one.
  const hasCoasts = data.map.land !== null && across / view.scale / data.map.land.degree > 6;
  byId("land").classList.toggle("skipped", !hasCoasts);
  byId("scale").hidden = hasCoasts;
  showScale(data.map.unit * view.scale);
}

function showScale(pixelsPerUnit) {
  const power = 10 ** Math.floor(Math.log10(160 / pixelsPerUnit));
  const length = [5, 2, 1].map((digit) => digit * power).find((length) => length * pixelsPerUnit <= 160) ?? power;
  byId("scale").style.width = `${length * pixelsPerUnit}px`;
  byId("scale").textContent = `${Number(length.toPrecision(1))}${data.map.onEarth ? " km" : ""}`;
}
