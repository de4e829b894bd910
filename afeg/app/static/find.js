// Finding anyone by their name, phone or id.
let finding = Promise.resolve();

/** The key goes on into the box, unless it is the slash that only opens it. With no box, it does nothing at all. */
function startFinding(event) {
  if (event.key === "/") event.preventDefault();
  byId("find").value = "";
  (byId("finder").hidden ? screenElement : byId("find")).focus({ preventScroll: true });
}

function findMatches() {
  const text = byId("find").value.trim();
  if (!text) return showMatches(null);
  finding = ask("find", { text }).then(
    ({ people }) => byId("find").value.trim() === text && showMatches(people, text),
    (error) => toast(error.message, { error: true }),
  );
}

function showMatches(people, text) {
  const items = (people ?? []).map(({ id, who, details, status }, place) => {
    const item = Object.assign(document.createElement("li"), { id: `match-${place}`, role: "option" });
    item.dataset.match = id;
    item.append(element("span", {}, element("strong", {}, who), element("small", {}, details)), ` ${status}`);
    return item;
  });
  const nobody = Object.assign(document.createElement("li"), { role: "option", ariaDisabled: "true", textContent: `Nobody matches "${text}".` });
  byId("matches").replaceChildren(...(items.length || !people ? items : [nobody]));
  byId("matches").hidden = !people;
  byId("find").setAttribute("aria-expanded", !!people);
  highlight(items[0]);
}

function highlight(item) {
  for (const other of byId("matches").querySelectorAll("[data-match]")) other.setAttribute("aria-selected", other === item);
  if (item) byId("find").setAttribute("aria-activedescendant", item.id);
  else byId("find").removeAttribute("aria-activedescendant");
}

const highlighted = () => byId("matches").querySelector('[aria-selected="true"]');

function stopFinding() {
  byId("find").value = "";
  byId("find").blur();
}

function pick(item) {
  if (!item) return;
  stopFinding();
  show(item.dataset.match);
}

byId("find").addEventListener("input", findMatches);
byId("find").addEventListener("focus", findMatches);
byId("find").addEventListener("blur", () => showMatches(null));
byId("find").addEventListener("keydown", (event) => {
  if (event.key === "Enter") finding.then(() => pick(highlighted()));
  else if (event.key === "ArrowDown") highlight(highlighted()?.nextElementSibling ?? highlighted());
  else if (event.key === "ArrowUp") highlight(highlighted()?.previousElementSibling ?? highlighted());
  else if (event.key === "Escape") {
    stopFinding();
    if (byId("found")) closeFound();
    else rowOf(chosen)?.focus({ preventScroll: true });
  } else return;
  event.preventDefault();
});
on("mousedown", "#matches", (list, event) => event.preventDefault()); // the box keeps the focus until the click
on("click", "[data-match]", pick);
