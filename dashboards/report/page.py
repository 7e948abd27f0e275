"""One page that needs no network and runs no script."""

from importlib.metadata import version
from importlib.resources import files

from stream_engine.review.run import AthleteRun, Run
from stream_engine.wire import DEFAULT_ATHLETE

from .alerts import alert_table
from .markup import Content, Html, join, listed, place, sentence, tag
from .quality import quality
from .segment_table import segment_tables
from .splits import lap_table, split_table
from .summary import all_figures, in_short, tiles
from .trends import trends

_HEAD = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="generator" content="Stridestream {release}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
"""


def render(run: Run, title: str | None = None, miles: bool = False) -> str:
    release = version("stridestream")
    style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    names = [session.log.athlete.name for session in run.sessions]
    links = [tag("a", name, href=f"#athlete-{number}") for number, name in enumerate(names)]
    body = tag(
        "main",
        tag("nav", links) if len(links) > 1 else None,
        (_athlete(run, session, number, title, miles) for number, session in enumerate(run.sessions)),
        tag(
            "footer",
            f"Made by Stridestream {release} from {listed(run.names)}. A training aid, not medical advice.",
        ),
    )
    head = join(tag("title", title or f"Run report: {listed(names)}"), tag("style", Html(style)))
    return f"{_HEAD.format(release=release)}{head}\n</head>\n{tag('body', body)}\n</html>\n"


def _athlete(run: Run, session: AthleteRun, number: int, title: str | None, miles: bool) -> Html:
    findings: list[Content] = [tag("p.card", f"{sentence(session.log.why_no_gait)}.")]
    if session.parts:
        findings = [
            tiles(session, miles),
            in_short(session, miles),
            lap_table(session, miles),
            split_table(session, miles),
            trends(session),
        ]
        findings += [segment_tables(session, miles), all_figures(session, miles)]
    doubts = [
        tag("p.card.doubt", tag("b", f"{sentence(place(log))}: these figures may be wrong. "), doubt)
        for log in session.log.worn
        for doubt in session.log.doubts(log)
    ]
    closing = alert_table(session.log), quality(session, run.limits)
    return tag("article", _header(run, session, title), doubts, findings, closing, id=f"athlete-{number}")


def _header(run: Run, session: AthleteRun, title: str | None) -> Html:
    athlete, worn, started = session.log.athlete, session.log.worn, run.started_at
    name = None if athlete.name == DEFAULT_ATHLETE else athlete.name
    facts = (
        name if title else None,
        f"{started.day} {started:%B %Y, %H:%M}" if started else None,
        f"Measured at the {listed(map(place, worn))}",
        f"{athlete.mass_kg:g} kg" if athlete.mass_kg else None,
    )
    badge = tag("span.level.info", "Simulated") if any(log.simulated for log in worn) else None
    return tag(
        "header",
        tag("p.brand", "Stridestream run report"),
        tag("h1", title or name or "Your run", badge),
        tag("p.facts", " · ".join(filter(None, facts))),
    )
