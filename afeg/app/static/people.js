// Choosing a person, marking them, and undoing it.
const narrow = matchMedia("(max-width: 60rem)");
const card = Object.assign(document.createElement("aside"), { id: "card", className: "card screen" });

/** This tab's entries, oldest first, each with the person to go back to. Other tabs keep their own. */
const undoable = [];
let chosen = null;

const rows = () => [...screenElement.querySelectorAll(".person")];
const listsPeople = () => ["today", "awaiting", "everyone"].includes(view.name);
const rowOf = (person) => rows().find((row) => row.dataset.person === person);

function choiceNow() {
  const row = rowOf(chosen);
  const inCard = card.contains(document.activeElement);
  const focused = !inCard && !!row?.contains(document.activeElement);
  return { person: chosen, place: rows().indexOf(row), focused, inCard };
}

/** Chooses the same person again, or else whoever now has their place. */
function restoreChoice({ person, place = 0, focus }) {
  const all = rows();
  const row = rowOf(person) ?? all[Math.min(Math.max(place, 0), all.length - 1)];
  if (row) return choose(row, focus);
  chosen = null;
}

async function choose(row, focus = true) {
  const person = row.dataset.person;
  const moved = person !== chosen;
  const first = chosen === null;
  chosen = person;
  for (const other of new Set([row, ...screenElement.querySelectorAll(".chosen")])) {
    other.classList.toggle("chosen", other === row);
    for (const stop of [other, ...other.querySelectorAll(".mark")]) stop.tabIndex = other === row ? 0 : -1;
  }
  placeCard();
  if (focus && (moved || !row.contains(document.activeElement))) row.focus({ preventScroll: true });
  if (focus && moved && !first) row.scrollIntoView({ block: "nearest" });
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve))); // the list is drawn first
  const answer = await ask("person", { id: person }).catch(() => null);
  if (person !== chosen || !answer || !card.isConnected) return;
  morphChildren(card, parsed(answer.html));
  drawNetwork(answer.network);
  showNames(answer.network.people);
  byId("network").setAttribute("viewBox", frameOf(answer.network.people));
}

function showNames(people) {
  byId("network").querySelectorAll("[data-id]").forEach((drawn, place) => {
    const { name } = people[place];
    if (name) drawn.lastChild.textContent = name.length > 12 ? `${name.slice(0, 11)}\u2026` : name;
  });
  const [{ id, name }] = people;
  if (name) byId("described").textContent = name + byId("described").textContent.slice(id.length);
}

/** The part of the drawing that is in use, and no less than keeps a few people from looking huge. */
function frameOf(people) {
  const span = (places, least) => {
    const [low, high] = [SCALE * Math.min(...places) - 40, SCALE * Math.max(...places) + 42];
    const size = Math.max(high - low, least);
    return [(low + high - size) / 2, size];
  };
  const [left, width] = span(people.map((person) => person.x), 330);
  const [top, height] = span(people.map((person) => person.y), 120);
  return `${left} ${top} ${width} ${height}`;
}

/** Beside the list, or where there is no room for that, below the chosen person. */
function placeCard() {
  const home = narrow.matches ? rowOf(chosen) : byId("aside");
  if (home && card.parentNode !== home) home.append(card);
}

function show(person) {
  return act(async () => {
    if (!listsPeople()) go("today");
    wanted.person = rowOf(person) && !rowOf(person).closest("#found") ? "" : person;
    await refresh({ person, focus: true });
    rowOf(person)?.scrollIntoView({ block: "nearest" });
  });
}

/** Someone who has a result, and is not listed for another test, may be retested or corrected. The form asks which. */
function mark(row, status) {
  const { person, status: seen } = row.dataset;
  const unclear = ["positive", "negative"].includes(seen) && !row.matches("[data-listed]") && !status.endsWith("reached");
  if (unclear) return act(() => openForm("outcome", { person, status }));
  return act(async () => afterEntry(await send("result", { person, status, seen }), person, status === "positive"));
}

/** In tracing, a positive is asked at once whom they named. */
async function afterEntry({ message, entries }, person, positive = false, { reveal = false } = {}) {
  confirmEntries(message, entries, person, positive ? person : null);
  if (reveal && !listsPeople()) go("today");
  if (reveal) wanted.person = person;
  else if (wanted.person === person && !rowOf(person)?.closest("#found")) wanted.person = "";
  await refresh({ person, place: rows().indexOf(rowOf(person)), focus: true });
  if (positive && entries.length && view.design === "traced") await openForm("naming", { person });
}

function confirmEntries(message, entries, person, namer = null) {
  if (entries.length) undoable.push({ numbers: entries.join(), person });
  toast(message, { undo: entries.length > 0, namer });
}

async function undoLast() {
  if (!undoable.length) return toast("Nothing to undo in this tab. Earlier entries are under Entries.");
  const { numbers, person } = undoable.at(-1);
  toast((await send("undo", { numbers })).message);
  undoable.pop();
  await refresh({ person, focus: true });
}

function closeFound() {
  wanted.person = "";
  act(() => refresh({ person: null, place: 0, focus: true }));
}

narrow.addEventListener("change", placeCard);
on("click", ".person", (row, event) => {
  const button = event.target.closest(".mark");
  if (event.composedPath().includes(card)) return;
  if (!button) choose(row);
  // The second half of a double click would land on whoever has moved up.
  else if (button.dataset.mark && event.detail < 2 && !working) mark(row, button.dataset.mark);
});
on("click", "#network [data-id]", (drawn) => show(drawn.dataset.id));
on("click", "[data-show]", (button) => show(button.dataset.show));
on("click", "#unfind", closeFound);
on("click", "#toast-undo", () => act(undoLast));
on("click", "#toast-name", (button) => act(() => openForm("naming", { person: button.dataset.namer })));
on("click", "#toast-close", () => toast(""));
on("click", "[data-undo]", (button, event) => {
  if (event.detail > 1) return;
  const numbers = button.dataset.undo;
  const restore = button.matches("[data-restore]") ? { restore: true } : {};
  act(async () => {
    toast((await send("undo", { numbers, ...restore })).message);
    const own = undoable.findIndex((entry) => entry.numbers === numbers);
    if (own >= 0) undoable.splice(own, 1);
    await refresh({ focus: !!button.closest("#card") });
  });
});
