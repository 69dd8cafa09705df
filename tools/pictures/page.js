// Shows the drawing that page.py has laid out. Users' text goes only into text nodes.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const picture = byId("picture");

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// Drawing

function drawVertex(vertex, index) {
  const [x, y, width, height] = vertex.box;
  const group = add(byId("vertices"), "g", { class: "vertex", role: "button", tabindex: 0 });
  group.classList.toggle("absent", vertex.document === null);
  add(group, "title", {}, vertex.label);
  group.classList.toggle("guessed", vertex.guessed === true);
  if (data.map) add(group, "circle", { r: 4 });
  else add(group, "rect", { x, y, width, height });
  add(group, "text", { x: x + width / 2, y: y + height / 2 }, vertex.short);
  group.onclick = () => chooseVertex(index);
  group.onkeydown = (event) => ["Enter", " "].includes(event.key) && chooseVertex(index);
  group.addEventListener("focus", () => group.matches(":focus-visible") && reveal([index]));
  return group;
}

function squeezeLabels() {
  const room = (index) => data.vertices[index].box[2] - 10;
  const labels = vertices.map((group, index) => [group.lastChild, room(index)]);
  for (const [label, width] of labels.filter(([label, width]) => label.getComputedTextLength() > width)) {
    label.setAttribute("textLength", width);
    label.setAttribute("lengthAdjust", "spacingAndGlyphs");
  }
}

const clearWeights = [];

function drawEdge(edge, index) {
  const line = add(byId("edges"), "path", { class: "edge", d: edge.outline });
  line.classList.toggle("absent", !edge.directed);
  const [x, y] = edge.weightAt ?? [0, 0];
  const weight = add(byId("weights"), "g", { class: "weight", transform: `translate(${x} ${y})` });
  const width = edge.text ? edge.text.length * 7.5 + 2 : 0;
  add(weight, "rect", { x: -width / 2, y: -6.5, width, height: 13 });
  add(weight, "text", {}, edge.text);
  const covered = !data.map && clearWeights.some(
    (other) => Math.abs(other.y - y) < 11 && Math.abs(other.x - x) < (other.width + width) / 2,
  );
  weight.classList.toggle("covered", covered);
  if (width && !covered) clearWeights.push({ x, y, width });
  line.onclick = weight.onclick = () => chooseEdge(index);
  return { line, weight };
}

function route(indexes) {
  const labels = indexes.map((index) => data.vertices[index].label);
  return abridged(labels).join(" \u2192 ");
}

function abridged(texts) {
  return texts.length > 14 ? [...texts.slice(0, 6), `(${texts.length - 12} more)`, ...texts.slice(-6)] : texts;
}

function listPath(path, index) {
  const button = add(add(byId("paths"), "li"), "button", { "aria-pressed": false, tabindex: index ? -1 : 0 });
  const figures = add(button, "small");
  add(figures, "span", {}, `${index + 1} \u00b7 ${path.edges.length} ${path.edges.length === 1 ? "edge" : "edges"}`);
  add(figures, "b", {}, path.weight);
  add(button, "span", {}, route(path.vertices));
  if (path.by.length) add(button, "em", {}, `${data.captionAttributes}: ${abridged(path.by).join(", ")}`);
  button.onclick = () => choosePath(index === chosenPath ? null : index);
  button.onkeydown = (event) => {
    const next = { ArrowDown: index + 1, ArrowUp: index - 1, Home: 0, End: buttons.length - 1 }[event.key];
    if (!buttons[next]) return;
    event.preventDefault();
    buttons[next].focus();
    choosePath(next);
  };
  return button;
}

// Choosing

let chosenPath = null;

function highlight(litVertices, litEdges) {
  picture.classList.toggle("highlighting", litVertices.length > 0);
  for (const element of [...byId("lit").children]) byId(element.matches(".edge") ? "edges" : "weights").append(element);
  for (const element of picture.querySelectorAll(".lit")) element.classList.remove("lit");
  for (const index of litVertices) vertices[index].classList.add("lit");
  for (const index of litEdges) {
    for (const element of Object.values(edges[index])) {
      element.classList.add("lit");
      byId("lit").append(element); // on top of the other edges
    }
  }
  refresh();
}

function choosePath(index) {
  chosenPath = index;
  buttons.forEach((button, other) => {
    button.setAttribute("aria-pressed", other === index);
    button.tabIndex = other === (index ?? 0) ? 0 : -1;
  });
  const path = data.paths[index] ?? { vertices: [], edges: [] };
  highlight(path.vertices, path.edges);
  reveal(path.vertices);
}

function showDocument(name, text) {
  picture.querySelector(".chosen")?.classList.remove("chosen");
  byId("chosen").hidden = name === null;
  byId("name").textContent = name;
  byId("document").textContent = text;
}

function chooseVertex(index) {
  showDocument(data.vertices[index].label, data.vertices[index].document ?? "This vertex does not exist.");
  vertices[index].classList.add("chosen");
  if (chosenPath !== null) return refresh();
  const touching = [...data.edges.keys()].filter((edge) => data.edges[edge].ends.includes(index));
  highlight([index, ...touching.flatMap((edge) => data.edges[edge].ends)], touching);
}

function chooseEdge(index) {
  const edge = data.edges[index];
  showDocument(route(edge.ends), edge.document ?? "The query did not return this edge.");
  if (chosenPath === null) highlight(edge.ends, [index]);
}

function chooseNothing() {
  choosePath(null);
  showDocument(null, null);
}

function search() {
  const text = byId("search").value.toLowerCase();
  const matches = (index) => text && data.vertices[index].label.toLowerCase().includes(text);
  const found = [...data.vertices.keys()].filter(matches);
  chooseNothing();
  if (found.length === 1) chooseVertex(found[0]);
  else highlight(found, []);
  reveal(found);
}

// Panning and zooming

const view = { x: 0, y: 0, scale: 1 };
const MARGIN = data.map ? 70 : 20;
const CLOSEST = data.map ? 500 : 6;

function refresh() {
  if (data.map) placeMarks();
}

function pan(dx, dy) {
  view.x += dx;
  view.y += dy;
  byId("scene").setAttribute("transform", `translate(${view.x} ${view.y}) scale(${view.scale})`);
  picture.classList.toggle("near", view.scale > 1.3);
  refresh();
}

function zoom(factor, x = picture.clientWidth / 2, y = picture.clientHeight / 2) {
  const change = Math.min(CLOSEST, Math.max(0.05, view.scale * factor)) / view.scale;
  view.scale *= change;
  pan((x - view.x) * (1 - change), (y - view.y) * (1 - change));
}

function frame({ x, y, width, height }, largestScale) {
  const [across, down] = [picture.clientWidth, picture.clientHeight];
  view.scale = Math.max(0.05, Math.min(largestScale, (across - 2 * MARGIN) / width, (down - 2 * MARGIN) / height));
  view.x = across / 2 - (x + width / 2) * view.scale;
  view.y = down / 2 - (y + height / 2) * view.scale;
  pan(0, 0);
}

const fit = () => (data.map ? frame(data.map.bounds, 3) : frame(byId("scene").getBBox(), 1.3));

// Moves the view only if one of these vertices is outside it.
function reveal(indexes) {
  if (!indexes.length) return;
  const boxes = indexes.map((index) => data.vertices[index].box);
  const [left, top] = [0, 1].map((axis) => Math.min(...boxes.map((box) => box[axis])));
  const [right, bottom] = [0, 1].map((axis) => Math.max(...boxes.map((box) => box[axis] + box[axis + 2])));
  const within = (low, high, offset, size) => low * view.scale + offset >= 0 && high * view.scale + offset <= size;
  if (within(left, right, view.x, picture.clientWidth) && within(top, bottom, view.y, picture.clientHeight)) return;
  frame({ x: left, y: top, width: right - left, height: bottom - top }, view.scale);
}

function followPointer() {
  let last = null;
  picture.onpointerdown = (event) => (last = event);
  picture.onpointermove = (event) => {
    if (!event.buttons || event.pointerId !== last?.pointerId) return;
    const [dx, dy] = [event.clientX - last.clientX, event.clientY - last.clientY];
    if (!picture.hasPointerCapture(event.pointerId) && Math.hypot(dx, dy) < 4) return;
    picture.setPointerCapture(event.pointerId); // so the drag does not end in a click on a vertex
    pan(dx, dy);
    last = event;
  };
  picture.onwheel = (event) => {
    // In a notebook the wheel scrolls on, until the picture is clicked.
    if (window.parent !== window && !event.ctrlKey && !document.hasFocus()) return;
    event.preventDefault();
    const { left, top } = picture.getBoundingClientRect();
    zoom(Math.exp(-event.deltaY / (event.deltaMode ? 15 : 400)), event.clientX - left, event.clientY - top);
  };
}

function followKeys() {
  const actions = {
    ArrowLeft: () => pan(60, 0),
    ArrowRight: () => pan(-60, 0),
    ArrowUp: () => pan(0, 60),
    ArrowDown: () => pan(0, -60),
    "+": (byId("zoom-in").onclick = () => zoom(1.3)),
    "=": () => zoom(1.3),
    "-": (byId("zoom-out").onclick = () => zoom(1 / 1.3)),
    0: (byId("fit").onclick = fit),
  };
  picture.onkeydown = (event) => {
    if (!actions[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key]();
  };
  document.onkeydown = (event) => {
    if (event.key === "Escape") chooseNothing();
  };
}

// The page

const vertices = data.vertices.map(drawVertex);
const edges = data.edges.map(drawEdge);
const buttons = data.paths.map(listPath);
const survey = data.map && surveyMap();

document.title = byId("summary").textContent = data.summary;
byId("query").textContent = data.query;
byId("left-out").textContent = data.leftOut.join(" ");
byId("legend").textContent = [
  data.weightAttribute && `Weights: ${data.weightAttribute}.`,
  data.captionAttributes && `Parallel edges differ in: ${data.captionAttributes}.`,
  data.vertices.some((vertex) => vertex.guessed) && "Hollow vertices have no coordinates.",
  !survey?.isLong && data.edges.some((edge) => !edge.directed) && "Dashed arrows show only the order of the vertices.",
  data.vertices.some((vertex) => vertex.document === null) && "Dashed vertices do not exist.",
  data.map?.land && "Coasts: Natural Earth.",
].filter(Boolean).join(" ");
byId("search").oninput = search;
if (data.map) {
  picture.classList.add("map");
  picture.classList.toggle("dense", edges.length > 60 && !survey.isLong);
  byId("scene").append(byId("vertices")); // names go over the highlighted edges
  if (data.map.land) drawLand(data.map.land);
} else {
  picture.classList.toggle("crowded", edges.length > 60 && data.paths.length !== 1);
  squeezeLabels();
}
followPointer();
followKeys();
window.onresize = fit;
fit();
