"""What a log's entry says, by its words: English, and the commonest of German, French and Spanish."""

import re
from typing import Literal, NamedTuple

from edge_pf.offline.survey.components import ENDS, Place, place_of
from edge_pf.readers.cells.meanings import tokens_of

Kind = Literal["failure", "sensor", "cooling", "routine", "other part"]


def _any_of(words: str) -> re.Pattern[str]:
    """A pattern for any of these words. A ~ stands for any letters, and _ for a space."""
    patterns = (word.replace("~", r"\w*").replace("_", " ") for word in words.split())
    return re.compile(rf"\b({'|'.join(patterns)})\b")


_BEARING = _any_of("bearing~ brgs? ~lager~ roulement~ palier~ rodamiento~ cojinete~")
_PARTS: dict[Kind, re.Pattern[str]] = {
    "sensor": _any_of(
        "~sensor~ pt_100~ rtd thermocouple~ thermistor~ thermometer~ probes? accelerometer~ transducer~ transmitter~ "
        "signal wiring ~fuhler~ capteur~ sonda~ sonde"
    ),
    "cooling": _any_of(
        "~pump~ fans? cool~ refrigerat~ radiator~ exchanger~ ~filter~ hoses? leak~ thermostat~ lubricator~ ~lufter~ "
        "~kuhl~ (oil|grease)_(level|pressure|temp~) lubrication_(system|unit|line)"
    ),
    "other part": _any_of(
        "electric~ circuit~ winding~ stator insulation slip_?rings? brush~ encoder~ cables? fuses? contactor~ "
        "breaker~ grid software coupling~ seals? heater~ bolts? cover ~burste~ schleifring~"
    ),
}
_SYSTEMS = "pitch yaw blades? hub transformer~ hydraulic~ converter~ inverter~ tower brakes? crane azimut~ ~blatt~"
_OTHER_SYSTEM = _any_of(_SYSTEMS)
_ITS_OWN_GEAR = re.compile(rf"{_OTHER_SYSTEM.pattern} (drive |motor )?(gear|bearing|brg)")
_SURE_DAMAGE = "damag~ fail~ defe[ck]t~ broke~ crack~ spall~ pitt~ worn seiz~ nois~ flut~ ~schad~ ~gerausch~"
_CERTAIN = _any_of(_SURE_DAMAGE)  # which no faulty sensor can feign
_DAMAGE = _any_of(
    f"{_SURE_DAMAGE} fault~ wear overheat~ hot high vibration~ debris particles chips spane "
    "ausfall endommag~ averia~ danad~"
)
_REPLACING = (
    "replac~ repl r_r exchanged? chang~ swap~ renew~ overhaul~ new ~tausch~ ~wechsel~ ersetzt erneuert remplac~ "
    "sustitu~ reemplaz~ cambi~"
)
_PLANNING = "preventive~ preventative~ planned scheduled retrofit~ campaign upgrade~"
_REPLACED, _PLANNED, _REPAIRED = _any_of(_REPLACING), _any_of(_PLANNING), _any_of("repair~ repar~")
_OF_THE_WHOLE = _any_of(
    rf"{_REPLACING} {_PLANNING} {_SURE_DAMAGE} repair~ gen genera~ gear_?box gbx getriebe multiplica~ main shaft "
    r"the a an of de du on in at was is has been out complete~ entire whole unit assembly up_?tower wt[ga]? wea "
    r"turbine t \d+"
)
_LUBRICANT = _any_of("oil grease ol ~olwechsel ~fett~ huile aceite")
_NOT_YET = _any_of("to_be recommend~ needs? needed requir~ should ordered pending postponed cancell?ed not no_[a-z]+")
_ROUTINE = _any_of(
    "inspect~ service~ ~greas~ ~lubricat~ oil sampl~ borescop~ endoscop~ align~ annual routine check~ clean~ "
    "maintenance pm test~ ~wartung~ ~schmier~ ~olwechsel inspektion~"
)
_NOTHING_FOUND = re.compile(
    r"\b(no|without|kein\w*|ohne) (\w+ )?(damage|fault|defect|finding|wear|nois|schad|befund)\w*"
)
_MEASURING = re.compile(r"\bvibration (measurement|analysis|survey|check)\b|\bfor (wear|damage|noise)\b")
_CLAUSES = re.compile(
    r"[;,()]| - |(?<=\w{4})\. |\b(?:and|after|due to|by|with|incl|including|und|mit)\b", re.IGNORECASE
)


class Meaning(NamedTuple):
    kind: Kind  # only a failure is an event to catch
    place: Place
    is_replacement: bool = False  # of the bearing, or of its whole gearbox or generator
    caveat: str | None = None


def meaning_of(component: str, text: str) -> Meaning:
    of_component, of_text = _words(component), _words(text)
    words, place = f"{of_component} {of_text}", _place(component, text)
    names_bearing = bool(_BEARING.search(words))
    if not (place.assembly or names_bearing) or _is_of_another_system(component, text):
        return Meaning("other part", place)
    clauses = list(map(_words, _CLAUSES.split(text)))
    own = [clause for clause in clauses if not any(part.search(clause) for part in _PARTS.values())]
    is_replacement = any(map(_is_replacement, own))
    is_damage = any(_BEARING.search(each) and _CERTAIN.search(each) and "temp" not in each for each in own)
    # In `bearing damaged, sensor replaced too`, one clause is about the bearing itself.
    is_of_bearing = (
        is_damage or "flut" in of_text or any(_BEARING.search(each) for each in filter(_is_replacement, own))
    )
    if not is_of_bearing and (kind := next((kind for kind, part in _PARTS.items() if part.search(words)), None)):
        return Meaning(kind, place)
    is_clear = names_bearing or is_replacement or any(each and not _other_words(each) for each in own)
    if _NOTHING_FOUND.search(" ".join(tokens_of(text))) and not (is_replacement or _CERTAIN.search(of_text)):
        return Meaning("routine", place)
    if _DAMAGE.search(of_text):
        return Meaning("failure", place, is_replacement, None if is_clear else "it may be about another part")
    if _PLANNED.search(of_text) or (_ROUTINE.search(of_text) and not is_replacement):
        return Meaning("routine", place, is_replacement)
    if not is_clear:
        return Meaning("other part", place)
    says_why = _REPLACED.search(of_text) or _REPAIRED.search(of_text)
    return Meaning("failure", place, is_replacement, None if says_why else "it does not say what was wrong")


def _place(component: str, text: str) -> Place:
    """The text's first assembly comes before the component's. A drive end with no assembly is the generator's."""
    whole, coded = place_of(text), place_of(component)
    said = next((place for place in map(place_of, _CLAUSES.split(text)) if place.assembly), whole)
    assembly = said.assembly or coded.assembly
    position = (whole if whole.assembly == said.assembly else said).position or coded.position
    if position in ENDS and assembly in (None, "generator"):
        return Place("generator", position)
    return Place(assembly, position if assembly == "gearbox" and position not in ENDS else None)


def _is_of_another_system(component: str, text: str) -> bool:
    """Whether it is about another system, such as a pitch drive, which has a gearbox and bearings too."""
    names_only_that = (_OTHER_SYSTEM.search(_words(each)) and not place_of(each).assembly for each in (component, text))
    return any(names_only_that) or bool(_ITS_OWN_GEAR.search(f"{_words(component)}, {_words(text)}"))


def _words(text: str) -> str:
    """The text's words in lower case, without phrases like `no damage` that name damage but report none."""
    words = " ".join(tokens_of(text)).replace("high speed", "hss")
    return _MEASURING.sub("checked", _NOTHING_FOUND.sub("checked", words))


def _is_replacement(clause: str) -> bool:
    """Whether it says that a bearing or a whole assembly was replaced, and not the oil or another part."""
    if not _REPLACED.search(clause) or _LUBRICANT.search(clause) or _NOT_YET.search(clause):
        return False
    return bool(_BEARING.search(clause)) or not _other_words(clause)


def _other_words(clause: str) -> list[str]:
    """The words that may name a part of the assembly, as in `gearbox breather replaced`."""
    return _OF_THE_WHOLE.sub("", clause).split()
