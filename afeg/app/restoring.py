"""A backup that is dropped on the page: what it would replace, shown before it does."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from afeg.app.day import Day
from afeg.app.fields import Fields
from afeg.app.opening import START_ANOTHER, has_real_entries
from afeg.app.preview import SKIP, TICK, USE, Line, key_of
from afeg.app.wording import short_date
from afeg.campaign.events import Assumption, Entry, Event, Fact, Launch, Plan, Rules, accepted, latest, standing
from afeg.campaign.sources import Content, base_name
from afeg.campaign.store import CampaignFile
from runtime.errors import AfegError
from runtime.wording import counted

TITLES = {"whole": "These are replaced", "settings": "Settings that differ"}
Setting = Rules | Plan | Assumption | Launch
SETTINGS: dict[type[Setting], str] = {
    Rules: "The team and its rules",
    Plan: "Kits and the list",
    Assumption: "The starting guess",
    Launch: "The model",
}


@dataclass(frozen=True)
class Restoration:
    """``events`` are those of the backup that count."""

    day: Day
    backup: Content
    events: Sequence[Event]

    @classmethod
    def of(cls, day: Day, dropped: Sequence[Content]) -> Restoration:
        if len(dropped) > 1 or has_real_entries(day.events):
            raise AfegError(
                "A backup can be restored only by itself, into a campaign with no entries, so that none is lost. "
                f"To carry on from it, {START_ANOTHER} Then drop the backup on its first page."
            )
        with CampaignFile.from_backup(*dropped[0]) as backup:
            return cls(day, dropped[0], standing(backup.events()))

    @property
    def replaces_nothing(self) -> bool:
        """Whether the campaign is new, or only a demo."""
        opening = accepted(self.day.events)
        return not self.day.events or bool(opening and opening.demo)

    @property
    def lines(self) -> list[Line]:
        entries = [event for event in self.events if isinstance(event.fact, Entry)]
        said = counted(len(entries), "entry", "entries") + (f", up to {short_date(entries[-1].day)}" if entries else "")
        lines = [
            Line("whole", "files", "The files", _files(self.events), f"Now: {_files(self.day.events)}.", None, USE),
            Line("whole", "entries", "The entries", said, "Now: none.", None, USE),
        ]
        for kind, title in SETTINGS.items():
            ours, theirs = latest(self.day.events, kind), latest(self.events, kind)
            if ours is not None and ours != theirs:
                remark = f"Now: {_setting(ours)}. Untick to keep that."
                lines.append(Line("settings", kind.__name__, title, _setting(theirs), remark, TICK, USE))
        return lines

    @property
    def key(self) -> str:
        return key_of((self.lines, [event.number for event in self.events[-1:]]))

    def carry_out(self, file: CampaignFile, rows: Fields) -> str:
        """Returns what to say."""
        unticked = {line.about for line in self.lines if line.chosen(rows) == SKIP}
        kept: list[Fact] = [own for k in SETTINGS if k.__name__ in unticked and (own := latest(self.day.events, k))]
        models = [file.copy(own.model) for own in kept if isinstance(own, Launch) and own.model]
        file.restore(*self.backup, after=self.day.history[-1].number if self.day.history else 0)
        if kept:
            file.append(kept, copies=models, day=self.day.date)
        launch = None if Launch.__name__ in unticked else latest(self.events, Launch)
        again = " It had its own settings for the model: start afeg again to use them."
        return "The campaign is restored." + again * bool(launch and launch.flags)


def _files(events: Sequence[Event]) -> str:
    opening = accepted(events)
    return (
        "a demo" if opening and opening.demo else ", ".join(map(base_name, opening.files if opening else ())) or "none"
    )


def _setting(setting: Setting | None) -> str:
    match setting:
        case Rules():
            parts = [
                f"tracers {', '.join(setting.tracers)}" * bool(setting.tracers),
                f"follow-up for {setting.follow_up} days" * (setting.follow_up is not None),
                f"retests after {setting.retest_after} days" * (setting.retest_after is not None),
                "a quota" * bool(setting.quota),
                f"results due in {counted(setting.overdue_after, 'day')}",
            ]
            return "; ".join(filter(None, parts))
        case Plan():
            return f"a list of {setting.visits}" + (f", {counted(setting.kits, 'kit')}" if setting.kits else "")
        case Assumption():
            return f"{100 * setting.prevalence:g} in 100 positive, odds times {setting.contact_odds:g} after a contact"
        case Launch(flags=flags) if flags:
            return "a saved model" if setting.model else "settings of its own"
    return "the usual"
