// What needs the server: following a live run, fetching figures, zooming the timeline, answering.
"use strict";

const POLL_MILLISECONDS = 1000;

/** Keeps the token for this origin, port included, which a cookie would not be limited to. */
function takeToken() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!token) return;
  localStorage.setItem("token", token);
  history.replaceState(null, "", location.pathname + location.search);
}

/** The server has escaped all that it sends, and the parser runs no script in any case. */
async function fetchPage(address) {
  const response = await fetch(address);
  return { ok: response.ok, page: new DOMParser().parseFromString(await response.text(), "text/html") };
}

async function fetchFigures(place) {
  try {
    const { ok, page } = await fetchPage(place.dataset.fetch);
    place.replaceChildren(...(ok ? page.body.childNodes : page.querySelectorAll(".problem")));
    enlivenFigures(place);
  } catch {
    place.textContent = "The figures could not be fetched. Reload the page to try again.";
  }
}

/** A drag across the timeline shows the decisions that were in force within it. */
function zoomOnDrag(figure) {
  const band = Object.assign(document.createElement("div"), { className: "band", hidden: true });
  figure.append(band);
  let start = null;
  const range = (event) => [Math.min(start, event.clientX), Math.max(start, event.clientX)];
  figure.querySelector("svg").addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || event.target.closest("a")) return;
    start = event.clientX;
    figure.setPointerCapture(event.pointerId);
  });
  figure.addEventListener("pointermove", (event) => {
    if (start === null) return;
    const [left, right] = range(event);
    band.hidden = false;
    band.style.left = `${left - figure.getBoundingClientRect().left}px`;
    band.style.width = `${right - left}px`;
  });
  figure.addEventListener("pointerup", (event) => {
    if (start === null) return;
    const [left, right] = range(event);
    const marks = [...figure.querySelectorAll("a[data-first]")];
    const lastBefore = (x) => marks.findLast((mark) => mark.getBoundingClientRect().left <= x);
    const [first, last] = [lastBefore(left) ?? marks[0], lastBefore(right)];
    if (last && right - left > 8) location.assign(`/?first=${first.dataset.first}&last=${last.dataset.last}`);
  });
  figure.addEventListener("lostpointercapture", () => {
    start = null;
    band.hidden = true;
  });
}

/** Sends the form without leaving the page, so that a refusal loses nothing that was typed. */
function answerInPlace(form) {
  form.elements.token.value = localStorage.getItem("token") ?? "";
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const body = new URLSearchParams(new FormData(form, event.submitter));
    const output = form.querySelector("output");
    form.inert = true;
    try {
      const response = await fetch(form.action, { method: "POST", body });
      if (response.ok) location.assign(response.url);
      else output.textContent = await response.text();
    } catch {
      output.textContent = "The server does not answer.";
    }
    form.inert = false;
  });
}

function enliven(root, replaced) {
  enlivenFigures(root, replaced);
  root.querySelectorAll("[data-fetch]").forEach(fetchFigures);
  root.querySelectorAll(".zoomable").forEach(zoomOnDrag);
  root.querySelectorAll("form.answer").forEach(answerInPlace);
}

const regionsOf = (page) => new Map([...page.querySelectorAll("[data-live]")].map((region) => [region.dataset.live, region]));

/** Each region as the server last gave it. One that is the same again is left as the reader has it. */
const served = new Map([...regionsOf(document)].map(([name, region]) => [name, region.outerHTML]));

/** Says whether the page is now up to date. */
async function refresh() {
  const { ok, page } = await fetchPage(location.pathname + location.search);
  if (!ok) throw new Error("the page is gone");
  // Nothing is taken from under a pointer that is dragging it.
  if (document.querySelector(".stage:active, .zoomable:active")) return false;
  document.title = page.title;
  const shown = regionsOf(document);
  for (const [name, region] of regionsOf(page)) {
    if (served.get(name) === region.outerHTML || !shown.has(name)) continue;
    served.set(name, region.outerHTML);
    shown.get(name).replaceWith(region);
    enliven(region, shown.get(name));
  }
  return true;
}

async function follow(stamp) {
  if (!document.hidden) {
    const warning = document.getElementById("offline");
    try {
      const latest = await (await fetch("/stamp")).text();
      if (latest !== stamp && (await refresh())) stamp = latest;
      warning.hidden = true;
    } catch {
      warning.hidden = false;
    }
  }
  setTimeout(follow, POLL_MILLISECONDS, stamp);
}

takeToken();
addEventListener("hashchange", takeToken);
enliven(document);
setTimeout(follow, POLL_MILLISECONDS);
