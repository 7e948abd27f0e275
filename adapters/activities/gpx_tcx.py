"""GPX and TCX, which are both XML with one element for each point."""

import codecs
from collections.abc import Mapping
from datetime import UTC, datetime
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from stream_engine.errors import StridestreamError

from .track import Activity

DEEPEST, MOST_ELEMENTS = 32, 3_000_000
_FORMATS = {"gpx": "GPX", "trainingcenterdatabase": "TCX"}
_POINTS = ("trkpt", "trackpoint")
# By an element's name in lower case, without the namespace, in which makers differ.
_KEYS = {
    **dict.fromkeys(("hr", "heartrate", "heartratebpm"), "heart_rate_bpm"),
    **dict.fromkeys(("cad", "cadence", "runcadence"), "cadence_per_min"),
    **dict.fromkeys(("ele", "altitudemeters"), "altitude_m"),
    **dict.fromkeys(("lat", "latitudedegrees"), "latitude_deg"),
    **dict.fromkeys(("lon", "longitudedegrees"), "longitude_deg"),
    "distancemeters": "distance_m",
    "speed": "speed_m_s",
    "time": "time_s",
}


def read_xml(data: bytes) -> Activity:
    points = _PointReader()
    parser = DefusedXMLParser(target=points, forbid_dtd=True)
    try:
        # Strava's TCX files begin with spaces, which XML forbids.
        data = data.removeprefix(codecs.BOM_UTF8).lstrip()
        # Only numbers and times are wanted, so any encoding but UTF-16 can be read byte for byte.
        parser.feed(data if b"\0" in data[:4] else data.decode("latin-1"))
        parser.close()
    except DefusedXmlException:
        raise StridestreamError(
            "it declares a document type or entities, which are refused as unsafe: export it again"
        ) from None
    except (ParseError, ValueError, LookupError) as error:
        cause = "it is damaged" if points.activity.format else "it is not a FIT, GPX or TCX file"
        raise StridestreamError(f"{cause} ({error!s:.80}): export it again") from None
    return points.activity


class _PointReader:
    """A target for the XML parser, which builds no tree."""

    def __init__(self) -> None:
        self.activity = Activity("")
        self._open: list[str] = []
        self._text: list[str] = []
        self._point: dict[str, float] | None = None
        self._elements = 0

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        name = tag.rpartition("}")[2].lower()
        if not self._open:
            if name not in _FORMATS:
                raise StridestreamError("it is XML, but neither GPX nor TCX: export it as one of those")
            self.activity.format = _FORMATS[name]
        self._open.append(name)
        self._text.clear()
        self._elements += 1
        if len(self._open) > DEEPEST or self._elements > MOST_ELEMENTS:
            raise StridestreamError("it is nested too deeply, or is too long: export one run at a time")
        if name in _POINTS:
            self._point = {}
            for key in "lat", "lon":
                self._take(key, attributes.get(key, ""))

    def data(self, text: str) -> None:
        self._text.append(text)

    def end(self, _tag: str) -> None:
        name = self._open.pop()
        if name in _POINTS and self._point is not None:
            self.activity.add(self._point)
            self._point = None
        elif self._point is not None:
            self._take(self._open[-1] if name == "value" else name, "".join(self._text))
        self._text.clear()

    def close(self) -> None:
        """The parser calls this at the end."""

    def _take(self, name: str, text: str) -> None:
        if self._point is None or name not in _KEYS or not (text := text.strip()):
            return
        try:
            self._point[_KEYS[name]] = _unix_s(text) if name == "time" else float(text)
        except (ValueError, OverflowError):
            number = len(self.activity.points) + 1
            raise StridestreamError(
                f"point {number:,} has {text!r:.40} as its {name}: export it again"
            ) from None


def _unix_s(text: str) -> float:
    stamp = datetime.fromisoformat(text)
    return (stamp if stamp.tzinfo else stamp.replace(tzinfo=UTC)).timestamp()
