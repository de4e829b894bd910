// Moving between screens, and noticing what happens elsewhere: a refit, another tab, an edited file.
const POLL_MILLISECONDS = 1000;

function showStopped(error) {
  const advice = " Everything that it confirmed is saved. Start it again, and use the new page that it opens.";
  byId("stopped").hidden = !error;
  byId("stopped").textContent = error ? error.message + (error instanceof Unreachable ? advice : "") : "";
  if (error) showLearning(null);
}

async function poll() {
  try {
    const { version, learning } = await ask("status");
    const behind = version === null || version !== view.version || (view.learning && !learning);
    if (behind && !working) await follow();
    else if (learning) showLearning(learning);
    showStopped(null);
  } catch (error) {
    showStopped(error);
  }
  setTimeout(poll, view.learning ? POLL_MILLISECONDS / 2 : POLL_MILLISECONDS);
}

/** Whoever has the keyboard's focus stays on the screen, so that the next key cannot fall on someone else. */
function follow() {
  if (choiceNow().focused && !byId("found")) wanted.person = chosen;
  return refresh({ unasked: true });
}

function change(query) {
  Object.assign(wanted, query);
  return act(() => refresh());
}

/** The fields under Team that differ from what is saved. */
function unsavedRules() {
  const differs = (field) => (field.options ? field.selectedIndex !== Math.max([...field.options].findIndex((option) => option.defaultSelected), 0) : field.value !== field.defaultValue);
  return [...screenElement.querySelectorAll("#rules [name]")].some(differs);
}

/** Whoever is on a sheet stays on today's page, with their tracer, until they are dealt with. */
function commitSheets() {
  const people = [...screenElement.querySelectorAll("[data-printed]")].map((row) => row.dataset.printed);
  if (people.length) send("printed", { people }).catch((error) => toast(error.message, { error: true }));
}

const showAllDue = () => byId("all-due") && change({ all: "true" });

addEventListener("popstate", () => {
  if (unsavedRules() && !confirm("Your changes under Team are not saved. Leave without them?")) return go("team");
  toast("");
  change({ person: "", page: "", all: "" });
});
addEventListener("beforeprint", commitSheets);
on("change", "[data-view]", (field) => {
  const { view: name } = field.dataset;
  change({ person: "", ...(name === "column" && { value: "" }), [name]: field.type === "checkbox" ? field.checked : field.value });
});
on("change", "#author", (select) => (sessionStorage.author = select.value));
on("click", "[data-page]", (button) => change({ page: button.dataset.page }));
on("click", "[data-go]", (button) => change({ place: button.dataset.go, page: "", person: "" }));
on("click", "#copy-command", () =>
  act(async () => {
    await navigator.clipboard.writeText(byId("command-text").textContent);
    toast("The command is copied.");
  }),
);
on("click", "#all-due", showAllDue);
on("click", "#title [download]", commitSheets);
on("click", "#print", async () => {
  await showAllDue();
  commitSheets();
  print();
});
poll();
