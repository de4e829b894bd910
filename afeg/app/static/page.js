// Talking to afeg, and keeping the screen in step with it. Every piece of HTML comes from its templates.
const TOKEN = new URLSearchParams(location.search).get("token");
const byId = (id) => document.getElementById(id);
const screenElement = byId("screen");

/** What is on the screen, and then what the next request for it will ask. */
const view = { name: null, version: null, design: null, learning: false };
const wanted = { person: "", by: "", page: "", place: "", all: "", column: "", value: "", tracer: "", disclose: "" };

class Unreachable extends Error {}

async function ask(path, query = {}, body = undefined) {
  let response, answer;
  try {
    const options = body === undefined ? {} : { method: "POST", body };
    response = await fetch(`${path}?${new URLSearchParams({ ...query, author: byId("author").value, token: TOKEN })}`, options);
    answer = await response.json();
  } catch {
    throw new Unreachable(
      body === undefined ? "afeg is not running." : "afeg did not answer, so this may not be saved. Check once it is running again.",
    );
  }
  if (!response.ok) throw Object.assign(new Error(answer.error), { doubts: answer.doubts });
  return answer;
}

const send = (path, fields = {}) => ask(path, {}, JSON.stringify(fields));

function parsed(html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  return template.content;
}

const keyOf = (node) => node.id || (node.matches?.(".person") ? `person ${node.dataset.person}` : "");

/** Makes `old` hold what `fresh` does, and leaves alone what is the same: the focus, typed text, an open menu. */
function morphChildren(old, fresh) {
  const staying = new Set([...fresh.childNodes].map(keyOf));
  const keyed = new Map();
  for (const node of [...old.childNodes].filter(keyOf)) {
    if (staying.has(keyOf(node))) keyed.set(keyOf(node), node);
    else node.remove();
  }
  let cursor = old.firstChild;
  for (const node of [...fresh.childNodes]) {
    const candidate = keyOf(node) ? keyed.get(keyOf(node)) : cursor && !keyOf(cursor) ? cursor : null;
    const kept = candidate?.nodeName === node.nodeName ? morph(candidate, node) : node;
    if (kept === cursor) cursor = cursor.nextSibling;
    else old.insertBefore(kept, cursor);
  }
  while (cursor) {
    const next = cursor.nextSibling;
    cursor.remove();
    cursor = next;
  }
}

function morph(old, fresh) {
  if (old.isEqualNode(fresh)) return old;
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return old;
  }
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
    if (name === "value") old.value = value ?? "";
    if (name === "checked" || name === "selected") old[name] = value !== null;
  }
  morphChildren(old, fresh);
  return old;
}

let latestRequest = 0;

/** Shows the screen that the address names. `choice` is for `restoreChoice`. */
async function refresh(choice = {}) {
  const request = ++latestRequest;
  const answer = await ask("screen", { name: location.hash.slice(1), ...wanted });
  if (request !== latestRequest || (choice.unasked && working)) return;
  const moved = answer.name !== view.name;
  const focused = document.activeElement;
  const before = choiceNow();
  const anchor = choice.unasked && (screenElement.querySelector(".person:hover") ?? rowOf(chosen));
  const top = anchor?.getBoundingClientRect?.().top;
  card.remove();
  if (moved) {
    screenElement.replaceChildren();
    chosen = null;
  }
  morphChildren(byId("tabs"), parsed(answer.tabs));
  morphChildren(screenElement, parsed(answer.html));
  Object.assign(view, { name: answer.name, version: answer.version, design: answer.design, learning: !!answer.learning });
  if (!byId("found")) wanted.person = "";
  showTracers(answer.tracers);
  byId("finder").hidden = !answer.design;
  document.title = `${screenElement.querySelector("h1").firstChild.textContent.trim()} \u00b7 afeg`;
  showLearning(answer.learning);
  if (moved) scrollTo(0, 0);
  const busy = isBusyElsewhere();
  const lost = moved || !focused.isConnected || [document.body, screenElement].includes(focused);
  const shown = restoreChoice({ ...(moved ? {} : before), ...choice, focus: !busy && (choice.focus || before.focused || lost) });
  if (choice.focus && !busy) rowOf(chosen)?.focus({ preventScroll: true }); // off its button, which Enter would press again
  if (anchor?.isConnected) scrollBy(0, anchor.getBoundingClientRect().top - top);
  if (before.inCard && !choice.focus && focused.isConnected) focused.focus({ preventScroll: true });
  else if (lost && !busy && !rows().length) (screenElement.querySelector("[data-first]") ?? screenElement).focus({ preventScroll: true });
  await shown;
}

const isBusyElsewhere = () => byId("dialog").open || document.activeElement === byId("find");

/** Each tab remembers who is entering, until it is closed. */
function showTracers(names) {
  const select = byId("author");
  byId("entering").hidden = !names.length;
  if (select.dataset.names === JSON.stringify(names)) return;
  select.dataset.names = JSON.stringify(names);
  select.replaceChildren(new Option("Choose\u2026", ""), ...names.map((name) => new Option(name, name)));
  select.value = names.includes(sessionStorage.author) ? sessionStorage.author : "";
}

function showLearning(progress) {
  byId("learning").hidden = !progress;
  if (!progress) return;
  const bar = byId("learning").querySelector("progress");
  const { elapsed, usual } = progress;
  if (usual && elapsed < usual) bar.value = elapsed / usual;
  else bar.removeAttribute("value");
  byId("learning-text").textContent = `Updating the chances${elapsed >= 2 ? ` (${Math.floor(elapsed)} s)` : ""}`;
}

/** `undo` and `namer` add a button each. It stays until the next one, so there is no hurry to read it. */
function toast(text, { error = false, undo = false, namer = null } = {}) {
  byId("toast").hidden = !text;
  byId("toast").classList.toggle("failed", error);
  byId("message").setAttribute("role", error ? "alert" : "status");
  byId("message").textContent = text;
  byId("toast-undo").hidden = !undo;
  byId("toast-name").hidden = namer === null;
  byId("toast-name").dataset.namer = namer ?? "";
}

let working = null;

/** Runs one action after another. After a failure, the screen goes back to what is really saved. */
function act(action) {
  const run = (working ?? Promise.resolve()).then(async () => {
    try {
      await action();
    } catch (error) {
      toast(error.message, { error: true });
      for (const form of screenElement.querySelectorAll("#plan")) form.reset();
      for (const box of screenElement.querySelectorAll("[data-use], [data-showing]")) box.checked = box.defaultChecked;
      await refresh().catch(() => {});
    }
    if (working !== run) return;
    working = null;
    screenElement.removeAttribute("aria-busy");
  });
  screenElement.setAttribute("aria-busy", "true");
  return (working = run);
}

function go(name) {
  if (location.hash !== `#${name}`) history.pushState(null, "", `#${name}`);
}

/** Calls `handle(element, event)` for events on elements that match, now or later. */
function on(type, selector, handle) {
  document.addEventListener(type, (event) => {
    const element = event.target.closest?.(selector);
    if (element) handle(element, event);
  });
}
