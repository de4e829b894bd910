// The keyboard. No letter, digit or space saves anything: typing always searches, and an outcome takes an arrow first.
const STEPS = { ArrowDown: 1, ArrowUp: -1 };
const SIDEWAYS = { ArrowRight: 1, ArrowLeft: -1 };

function onKey(event) {
  if (dialog.open || event.target.closest("select, input:not([type=checkbox])")) return;
  const row = event.target.closest(".person");
  const command = (event.ctrlKey && !event.getModifierState("AltGraph")) || event.metaKey;
  const typed = [...event.key].length === 1 || ["Dead", "Process"].includes(event.key);
  if (command && event.key.toLowerCase() === "z" && !event.shiftKey && view.design) event.repeat || act(undoLast);
  else if (command || (event.altKey && !typed)) return;
  else if (typed && event.key !== " ") return startFinding(event);
  else if (event.key in STEPS && rows().length) choose(rows()[rows().indexOf(row) + STEPS[event.key]] ?? row ?? rowOf(chosen));
  else if (event.key in SIDEWAYS && row) moveAmongMarks(row, SIDEWAYS[event.key]);
  else if (event.key === "Escape" && event.target.matches(".mark")) row.focus();
  else if (event.key === "Escape" && byId("found")) closeFound();
  else if (!(event.repeat && event.target.matches("button"))) return; // a held key presses a button only once
  event.preventDefault();
}

function moveAmongMarks(row, step) {
  const stops = [row, ...row.querySelectorAll(".mark")];
  stops.at((Math.max(stops.indexOf(document.activeElement), 0) + step) % stops.length).focus();
}

document.addEventListener("keydown", onKey);
