// The GSN viewer, and saving figures. It needs no server, so a report holds it too.
"use strict";

/** Pans and zooms a diagram by moving its viewBox, and shows what a clicked element cites. */
class Viewer {
  /** A pointer that moves fewer pixels than this has clicked. */
  static SLOP = 4;
  static all = new WeakMap();

  /** `earlier` is the viewer that this one replaces, whose place it keeps. */
  constructor(root, earlier) {
    Viewer.all.set(root, this);
    this.root = root;
    this.stage = root.querySelector(".stage");
    this.svg = this.stage.querySelector("svg");
    this.panel = root.querySelector(".selection");
    const { width, height } = this.svg.viewBox.baseVal;
    this.whole = { x: 0, y: 0, width, height };
    this.pointers = new Map();
    this.view = earlier?.hasMoved ? earlier.view : null;
    this.hasMoved = Boolean(this.view);
    root.classList.add("interactive");

    const changed = new Set([...root.querySelectorAll("[data-changed]")].map((row) => row.dataset.changed));
    for (const shape of this.shapes()) {
      shape.classList.toggle("changed", changed.has(shape.dataset.id));
      shape.tabIndex = 0;
    }
    this.listen();
    this.select(earlier?.selected);
    // This also fires once the stage first has a size, which in a closed <details> it has not.
    new ResizeObserver(() => this.resized()).observe(this.stage);
  }

  shapes() {
    return [...this.svg.querySelectorAll(".element")];
  }

  listen() {
    const { stage } = this;
    stage.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      this.pointers.set(event.pointerId, event);
      this.press = this.pointers.size === 1 ? event : null;
      this.pressed = event.target.closest(".element");
      stage.setPointerCapture(event.pointerId);
    });
    stage.addEventListener("pointermove", (event) => this.drag(event));
    stage.addEventListener("pointerup", (event) => {
      if (this.pointers.delete(event.pointerId) && this.press) this.select(this.pressed?.dataset.id);
    });
    stage.addEventListener("pointercancel", (event) => this.pointers.delete(event.pointerId));
    stage.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    stage.addEventListener("keydown", (event) => this.key(event));
    this.root.addEventListener("click", (event) => {
      const { zoom, fit, select } = event.target.closest("button")?.dataset ?? {};
      if (zoom !== undefined) this.zoom(Number(zoom));
      if (fit !== undefined) this.fit(this.module(fit));
      if (select !== undefined) this.reveal(select);
    });
    addEventListener("beforeprint", () => this.setViewBox(this.whole));
    addEventListener("afterprint", () => this.resized());
  }

  drag(event) {
    const before = this.pointers.get(event.pointerId);
    if (!before) return;
    const apart = (first, second) => Math.hypot(first.clientX - second.clientX, first.clientY - second.clientY);
    if (this.press && apart(this.press, event) < Viewer.SLOP) return;
    this.press = null;
    const other = [...this.pointers.values()].find((pointer) => pointer !== before);
    if (other) this.zoom(apart(event, other) / (apart(before, other) || 1), other);
    else this.pan(event.clientX - before.clientX, event.clientY - before.clientY);
    this.pointers.set(event.pointerId, event);
  }

  wheel(event) {
    // In a long page the wheel scrolls past the diagram, until the reader has clicked on it.
    const isOurs = event.ctrlKey || this.stage.matches(":focus-within") || document.body.matches(".argument");
    if (!isOurs) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    this.zoom(Math.exp(-pixels / 500), event);
  }

  key(event) {
    const action = {
      ArrowLeft: () => this.pan(80, 0),
      ArrowRight: () => this.pan(-80, 0),
      ArrowUp: () => this.pan(0, 80),
      ArrowDown: () => this.pan(0, -80),
      "+": () => this.zoom(1.4),
      "=": () => this.zoom(1.4),
      "-": () => this.zoom(1 / 1.4),
      0: () => this.fit(this.whole),
      Enter: () => this.reveal(event.target.dataset.id),
      Escape: () => this.select(null),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  /** The view is the diagram's point at the middle of the stage, and its pixels for each unit. */
  show({ x, y, scale }) {
    const within = (value, most) => Math.min(Math.max(value, 0), most);
    this.view = { x: within(x, this.whole.width), y: within(y, this.whole.height), scale };
    this.hasMoved = true;
    const [width, height] = [this.stage.clientWidth / scale, this.stage.clientHeight / scale];
    this.setViewBox({ x: this.view.x - width / 2, y: this.view.y - height / 2, width, height });
  }

  setViewBox({ x, y, width, height }) {
    this.svg.setAttribute("viewBox", `${x} ${y} ${width} ${height}`);
  }

  resized() {
    if (!this.stage.clientWidth || matchMedia("print").matches) return;
    if (this.hasMoved) return this.show(this.view);
    // A reader starts at the top, with the whole width in view.
    const scale = Math.min(this.stage.clientWidth / this.whole.width, 1);
    this.show({ x: this.whole.width / 2, y: this.stage.clientHeight / 2 / scale, scale });
    this.hasMoved = false;
  }

  pan(right, down) {
    const { x, y, scale } = this.view;
    this.show({ x: x - right / scale, y: y - down / scale, scale });
  }

  /** Keeps what is under `pointer`, or else the middle, where it is. */
  zoom(factor, pointer) {
    const { x, y, scale } = this.view;
    const next = Math.min(Math.max(scale * factor, this.scaleFor(this.whole) / 2), 5);
    const frame = this.stage.getBoundingClientRect();
    const right = pointer ? pointer.clientX - frame.x - frame.width / 2 : 0;
    const down = pointer ? pointer.clientY - frame.y - frame.height / 2 : 0;
    const shift = 1 / scale - 1 / next;
    this.show({ x: x + right * shift, y: y + down * shift, scale: next });
  }

  scaleFor({ width, height }) {
    return Math.min(this.stage.clientWidth / (width + 24), this.stage.clientHeight / (height + 24), 1.3);
  }

  fit(box) {
    this.show({ x: box.x + box.width / 2, y: box.y + box.height / 2, scale: this.scaleFor(box) });
  }

  /** Where a part of the diagram is, in the diagram's own units. */
  boxOf(part) {
    const toDiagram = this.svg.getScreenCTM().inverse();
    const { left, top, right, bottom } = part.getBoundingClientRect();
    const [from, to] = [new DOMPoint(left, top), new DOMPoint(right, bottom)].map((at) => at.matrixTransform(toDiagram));
    return { x: from.x, y: from.y, width: to.x - from.x, height: to.y - from.y };
  }

  module(name) {
    const found = [...this.svg.querySelectorAll(".module")].find((module) => module.dataset.module === name);
    return found ? this.boxOf(found.lastElementChild) : this.whole;
  }

  /** Selects an element and brings it to the middle, large enough to read. */
  reveal(id) {
    this.select(id);
    const shape = this.shapes().find((shape) => shape.dataset.id === id && !shape.matches(".away"));
    if (!shape) return;
    const { x, y, width, height } = this.boxOf(shape);
    this.show({ x: x + width / 2, y: y + height / 2, scale: Math.max(this.view.scale, 0.9) });
  }

  /** Ids are users' text, so they are compared, and never put into a selector. */
  select(id) {
    const find = (root, key, value) =>
      value ? [...root.querySelectorAll(`template[data-${key}]`)].find((part) => part.dataset[key] === value) : undefined;
    const element = find(this.root, "element", id);
    const evidence = find(document, "reference", element?.dataset.cites);
    this.selected = element ? id : null;
    this.panel.replaceChildren(...[element, evidence].filter(Boolean).map((part) => part.content.cloneNode(true)));
    this.panel.hidden = !element;
    this.panel.parentElement.scrollTop = 0;
    for (const shape of this.shapes()) shape.classList.toggle("selected", shape.dataset.id === this.selected);
  }
}

function offerToSave(figure) {
  const button = Object.assign(document.createElement("button"), { className: "save", textContent: "Save SVG" });
  button.addEventListener("click", () => {
    const svg = figure.querySelector("svg").cloneNode(true);
    for (const link of svg.querySelectorAll("a")) link.replaceWith(...link.childNodes);
    const file = new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" });
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file) });
    link.download = `${figure.dataset.name}.svg`;
    link.click();
  });
  figure.querySelector("figcaption").prepend(button);
}

/** `replaced` is what stood in the place of `root` until now. */
function enlivenFigures(root, replaced) {
  const earlier = Viewer.all.get(replaced?.querySelector(".viewer"));
  for (const viewer of root.querySelectorAll(".viewer")) new Viewer(viewer, earlier);
  root.querySelectorAll("figure[data-name]").forEach(offerToSave);
}

if (document.body.matches(".report")) enlivenFigures(document);
