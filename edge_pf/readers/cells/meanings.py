"""What a column's name says that it measures, from one table of the usual words. All functions here are pure."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

from edge_pf.readers.cells.names import Column, key
from edge_pf.readers.cells.units import temperature_scale, unit_of

OperatingCondition = Literal["rpm", "power", "ambient"]
Part = Literal["bearing", "oil", "winding", "nacelle"]

CONDITIONS: tuple[OperatingCondition, ...] = ("rpm", "power", "ambient")
PARTS: tuple[Part, ...] = ("oil", "bearing", "winding", "nacelle")  # the oil of a bearing is oil

# English and SCADA abbreviations, German, French, Spanish and a few others, without accents; Chinese and Japanese.
# A term after ~ also counts inside a word, as German needs. So do all Chinese and Japanese terms.
_TERMS = {
    "rpm": "~rpm drehz ~drehzahl revoluciones toerental 转速 轉速 回転",
    "speed": "~speed ~spd ~geschwindigkeit vitesse velocidad velocidade 速度",
    "power": "~power pwr pw pow patv kw mw ~leistung wirkleist puissance pot potencia potenza effekt vermogen "
    "功率 有功 電力 出力",
    "temperature": "temp tmp tem tm ttmp ttemp ~temperat 温度 溫度 油温 気温 气温",
    "vibration": "rms vib vibr ~vibrat ~vibrac accel acceleration ~schwing indicator level peak kurtosis crest "
    "skewness envelope displacement 振动 振動 加速度",
    "ambient": "~ambie amb ambiante",
    "outdoors": "outdoor outdoors outside external exterior exterieur exterieure ext environment environmental env "
    "~aussen ~umgebung ude buiten 环境 環境 室外 舱外 外気 周囲 气温 気温",
    "air": "air aire luft ~lufttemp",
    "bearing": "bearing bearings brg bear ~lager palier roulement rodamiento cojinete 轴承 軸承 軸受 ベアリング",
    "oil": "oil sump lube ol oel ~oltemp ~oeltemp ~getriebeol ~olsumpf huile aceite 油温 油池 滑油 オイル",
    "winding": "winding windings wdg ~stator ~wicklung ~enroulement ~bobina ~devanado estator 绕组 定子 巻線 固定子",
    "nacelle": "nacelle nac nacel ~gondel ~maschinenhaus gondola 机舱 ナセル",
    "generator": "gen wgen ~gensp ~generator generatrice generateur generador 发电机 發電機 発電機",
    "gearbox": "gearbox gear gbx ~getriebe multiplicateur multiplicadora 齿轮箱 増速機",
    "shaft": "shaft hss motor engine welle arbre eje rotation rotational giro",
    "rotor": "~rotor rtr rot wrot lss hub 风轮 叶轮 主轴 ロータ 主軸",
    "active": "active act activa ~wirk 有功 有効",
    "wind": "wind ~windsp ~windgeschw vent viento wspd ws 风速 风向 風速 風向",
    "unrelated": "~reactiv react rea kvar prtv ~blind apparent apparente aparente ~schein ~factor facteur "
    "~faktor fan ~lufter pump ~pumpe yaw pitch auxiliary aux consumption density supply water coolant cooling "
    "humidity pressure 无功 無効 视在 因数 力率 偏航 变桨",
    "target": "rated nominal ~setpoint set ~limit lim reference ref demand available avail theoretical possible "
    "psble potential expected curve ~nenn ~soll consigne consigna 额定 设定 给定 理论 定格",
    "mean": "avg mean average ave av ~mittel moy moyenne media medio promedio 平均",
    "extreme": "min max minimum maximum minima maxima mini maxi 最大 最小",
    "spread": "std stddev stdev sd deviation ~abweichung ecart desviacion 标准差 標準偏差",
    "filler": "value val of de du la del met mast weather turbine deg degrees celsius fahrenheit",
}
# Codes that mean something only as the whole name, but for the turbine and the statistic: `P_avg`, `T01_Ot`.
_CODES = {
    "power": "p pact pel pgen pgrid pout wtur wturw",
    "generator rpm": "ds ngen",
    "rotor rpm": "rs nrot",
    "outdoors temperature": "ot oat etmp tamb tout tair temout tempout outtemp udetemp buitentemp exttemp "
    "exttmp extmp wnacextmp envtemp envtmp ambtemp ambtmp ambienttemp outdoortemp outsidetemp",
    "bearing temperature": "db1t db2t gb1t gb2t rbt",
    "oil temperature": "gost git",
    "winding temperature": "dst",
    "nacelle temperature": "yt itmp",
}
_OF_WORD = {term: meaning for meaning, terms in _TERMS.items() for term in terms.split()}
_OF_CODE = {code: meanings.split() for meanings, codes in _CODES.items() for code in codes.split()}
_INSIDE_WORDS = [
    (unicodedata.normalize("NFKD", term.lstrip("~")), meaning)
    for meaning, terms in _TERMS.items()
    for term in terms.split()
    if term[0] == "~" or not term.isascii()
]
_STATISTICS = frozenset({"mean", "extreme", "spread"})
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_ACCENTS = re.compile("[\u0300-\u036f]")
_MINUTES = re.compile(r"(1|u|r|tr)/min|min(-1|⁻¹)|\d+ ?min\b", re.IGNORECASE)  # no minimum
_CHANNEL = re.compile(r"(ch|chan|channel|ai|kanal)\d+")
_LABELS_OF_MACHINE = re.compile(r"^[^\W\d_]*\d+[\W_]+|[\W_]+[^\W\d_]*\d\d+$")

ASIAN_TERMS = tuple(term for term in _OF_WORD if not term.isascii())  # finding one in a header proves its encoding


def tokens_of(text: str) -> list[str]:
    """Its words and numbers, in lower case and without accents."""
    return re.findall(r"[^\W\d_]+|\d+", _WORD_START.sub(" ", _plain(text)).casefold())


def _plain(text: str) -> str:
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", text))


@lru_cache(maxsize=4096)
def has_meaning(token: str) -> bool:
    return token in _OF_WORD or any(term in token for term, _ in _INSIDE_WORDS if term.isascii())


@lru_cache(maxsize=32_768)
def meanings(column: Column) -> frozenset[str]:
    """The keys of the table of words that the column's name has. `CH2` and `mean` are named by their other labels."""
    found = _meanings_in(column.name)
    described = frozenset().union(*map(_meanings_in, column.labels))
    is_nameless = _CHANNEL.fullmatch(key(column.name)) or (found and found <= _STATISTICS and len(column.words) == 1)
    found |= described if is_nameless else described & _STATISTICS
    found |= _meanings_in(column.unit) & {"power", "unrelated"}
    if column.is_in_rpm:
        found.add("rpm")
    if temperature_scale(column) and "vibration" not in found:
        found.add("temperature")
    if "mean" in found:  # in `10 min avg`, min is minutes
        found.discard("extreme")
    return frozenset(found)


def _meanings_in(text: str) -> set[str]:
    tokens = tokens_of(_MINUTES.sub("", text).replace("kW", " kw").replace("kVA", " kva"))
    plain = _plain(text).casefold()
    found = {_OF_WORD[token] for token in tokens if token in _OF_WORD}
    found.update(meaning for term, meaning in _INSIDE_WORDS if term in plain)
    if any(token.endswith(("temp", "tmp")) for token in tokens) or (tokens[:1] == ["t"] and "outdoors" in found):
        found.add("temperature")
    bare = tokens_of(_LABELS_OF_MACHINE.sub("", Column(0, text).bare_name))
    code = "".join(token for token in bare if _OF_WORD.get(token) not in _STATISTICS)
    return found.union(_OF_CODE.get(re.sub("(avg|mean)$", "", code), ()))


def condition_of(column: Column) -> OperatingCondition | None:
    """The speed, the power or the ambient, if the column measures one of them."""
    found, unit = meanings(column), unit_of(column)
    if found & {"target", "spread", "unrelated", "vibration"}:
        return None
    if _names_ambient(column, found):
        return "ambient"
    if "temperature" in found:
        return None
    is_of_a_shaft = found & {"generator", "shaft", "rotor"} or key(column.bare_name) == "speed"
    if "rpm" in found or ("speed" in found and is_of_a_shaft and "wind" not in found and unit in (None, "Hz")):
        return "rpm"
    return "power" if "power" in found and (unit is None or unit.endswith(("W", "%", "A"))) else None


def _names_ambient(column: Column, found: frozenset[str]) -> bool:
    if found & {"bearing", "oil", "winding", "extreme", "speed", "generator", "gearbox"}:
        return False
    words = [word for word in tokens_of(_LABELS_OF_MACHINE.sub("", column.bare_name)) if word.isalpha()]
    is_plain = _CHANNEL.fullmatch(key(column.name)) or all(len(word) == 1 or has_meaning(word) for word in words)
    if "temperature" not in found:
        return bool("ambient" in found and is_plain and "wind" not in found)
    return bool(found & {"ambient", "outdoors"} or ("air" in found and is_plain and "nacelle" not in found))


def unit_by_name(column: Column) -> str | None:
    """The unit that a speed's or a power's name implies, as `power_kw` and `GenRpm` do."""
    if column.is_in_rpm:
        return "rpm"
    return next((unit for unit in ("kW", "MW") if unit.lower() in tokens_of(column.name.lower())), None)


def names_temperature(column: Column) -> bool:
    return "temperature" in meanings(column)


def names_vibration(column: Column) -> bool:
    return "vibration" in meanings(column) and not names_temperature(column)


def part_of(column: Column) -> Part | None:
    """The part of the machine that the name mentions. The air outside the nacelle is no part."""
    found = meanings(column)
    return None if condition_of(column) else next((part for part in PARTS if part in found), None)
