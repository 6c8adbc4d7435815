"""What a variable's names and unit say, in English, Dutch and German."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from drivers.opcua.browse import Variable
from drivers.plc.signals import Quantity
from supervisor.settings.units import PERCENT, UNITS

_HEAT, _COLD = r"(?:warm|waerm|heat|hot)\w*", r"(?:cold|koud|kalt|kaelt|cool)\w*"
_TO = r" ?(?:well |bron |brunnen )?(?:to|naar|nach|zum?|2) "
# In this order, each blanking out what it has found: a Wärmepumpe is no pump, and not warm.
_IDEAS = {
    "foreign": r"\b(ahu|lbk|rlt|vav|fcu|dhw|tww|bww|room|raum|zone)\b|ruimte|kamer|tapwater|"
    r"warmwasser|trinkwasser|domestic|sanit|radiator|lighting|verlicht|beleucht|luchtbeh|lueftung",
    "wish": r"\b(sp|setp|set|min|max|cmd|limit|enable|lim)\b|set ?point|soll|gewenst|command|"
    r"befehl|sturing|vrijgave|freigabe|grenz|maxim|minim|\bgrens",
    "part": r"today|yesterday|daily|month|vandaag|gisteren|maand|heute|gestern|monat|\bdag|\btages|"
    r"\bhours\b|\buren\b|draaiuren|bedrijfsuren|stunden|\bstarts\b|valve|klep|ventil|press|druk|druck",
    "heating": rf"{_HEAT}{_TO}{_COLD}|koude ?laden|warmte ?ontladen|kaelte ?laden",
    "cooling": rf"{_COLD}{_TO}{_HEAT}|warmte ?laden|koude ?ontladen|waerme ?laden",
    "air_heat_pump": r"air (?:source )?heat ?pump|\bashp\b|"
    r"lucht\w* ?warmtepomp|luft\w* ?waermepumpe",
    "heat_pump": r"heat ?pump|warmte ?pomp|waerme ?pumpe|\b(?:hp|wp)\b",
    "chiller": r"chiller|koel ?machine|kaelte ?maschine|kaltwassersatz|\b(?:km|ckm|kkm)\b",
    "boiler": r"boiler|(?:\bcv ?|gas ?)?ketel|(?:gas|heiz)?kessel",
    "cooler": r"dry ?cooler|droge ?koeler|rueckkuehl\w*|koeltoren|cooling tower",
    "heat_meter": r"warmte ?meter|waermemengen?(?:zaehler)?|waermezaehler|\bwmz\b",
    "flow": r"volumen?stroo?m|debiet|durchfluss|\bflow\b(?! temp)|flowrate",
    "tank": r"tank|buffer(?:vat)?|puffer(?:speicher)?|speicher|\bvat\b|vessel|\bstore\b",
    "well": r"\bwell|bron|brunnen|\bput\b",
    "aquifer": r"\b(?:ates|wko|kwo|gw)\b|aquifer|bodem|ground|grondwater|"
    r"grundwasser|\berd|untergrund",
    "outdoor": r"outdoor|outside|buiten|aussen|\boat\b|ambient",
    "electricity": r"ele[ck]tr\w*|\belec\b|\bstroo?m",
    "gas": r"gas",
    "import": r"district|import|stadsverwarm\w*|\bstads|\bfern",
    "building": r"building|gebouw|gebaeude|\bload\b|demand|afname|verbrauch|verbruik|deliver|"
    r"geleverd|levering|consum|abgabe|abgegeben|vraag|bedarf|distribut",
    "in": r"inje[ck]t|infiltr|einleit|schluck|einspeis|added|"
    r"toegevoegd|eingebracht|eintrag|\binto\b",
    "out": r"extract|onttr|entnahme|entnommen|foerder|entzug|entzogen|abstract|drawn",
    "supply": r"supply|aanvoer|vorlauf|\bvl\b|\bflow\b",
    "return": r"return|retour|ruecklauf|\brl\b",
    "fault": r"fault|alarm|storing|stoer\w*|\btrip|\bfail|error|fehler",
    "manual": r"manual|\bhand",
    "hot": r"warm|waerm|heat|heiz|\b(?:hot|hw|hhw|lthw|cv|hz|hzg|wb|htg)\b",
    "cold": r"cold|cool|chilled|koud|koel|kalt|kaelt|kuehl|\b(?:chw|gkw|kb|clg)\b",
    "pump": r"pump|pomp",
    "running": r"\brun|status|state|bedrijf|betrieb|zustand|"
    r"\b(?:on|aan|ein|sts)\b|laeuft|draait|melding",
    "top": r"\btop|upper|boven|\boben|\bhigh\b|\bhoog\b",
    "middle": r"\bmid|mitte",
    "bottom": r"\bbot|lower|onder|unten|\blow\b|\blaag\b",
    "forecast": r"forecast|verwacht|voorspel|prognose|vorhersage",
    "price": r"price|prijs|preis|epex|day ahead",
    "temperature": r"temp|\b(?:t|tt)\b",
    "power": r"power|vermogen|leistung",
    "energy": r"energ|arbeit",
    "volume": r"volume|\bmenge|hoeveelheid",
    "total": r"tota|teller|zaehler|\bmeter|counter|stand\b|summe|gesamt|cumul",
}
_PATTERNS = {
    idea: re.compile(rf"(?:{words})(?: (?P<number>\d+)\b)?") for idea, words in _IDEAS.items()
}
_SPELLINGS = {
    **{"degc": "C", "celsius": "C", "degreescelsius": "C", "degf": "F", "m3/hr": "m3/h"},
    **{"m3h": "m3/h", "m3/u": "m3/h", "cubicmetersperhour": "m3/h", "cubicmeters": "m3"},
    **{"kilowatts": "kW", "kilowatthours": "kWh", "megawatthours": "MWh", "nm3": "m3"},
    **{"€/mwh": "EUR/MWh", "€/kwh": "EUR/kWh", "ls": "l/s", "percent": PERCENT},
}
_QUANTITIES: tuple[Quantity, ...] = ("temperature", "flow", "power", "energy", "volume", "price")
_UNITS: dict[str, tuple[str, Quantity]] = {
    unit.lower(): (unit, each) for each in _QUANTITIES for unit in UNITS[each] if unit != PERCENT
}
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ß": "ss"})


@dataclass(frozen=True)
class Meaning:
    ideas: dict[str, int]
    """Each idea with the number that follows it, as in "boiler 2", or else 0."""
    side: str | None
    """"hot" or "cold": the last of them in the path."""
    quantity: Quantity | None
    unit: str | None
    """The unit as the settings spell it, or None if the server gives none that we know."""

    def has(self, *ideas: str) -> bool:
        return any(idea in self.ideas for idea in ideas)


def meaning_of(variable: Variable) -> Meaning:
    ideas: dict[str, int] = {}
    side = None
    for text in (variable.description, *variable.path):
        own, own_side = _ideas(text)
        ideas, side = own | {k: n for k, n in ideas.items() if n or k not in own}, own_side or side
    side = side or ("hot" if "heat_meter" in ideas else None)
    if unit := _unit(variable.unit) or _unit_in_name(variable.path[-1]):
        return Meaning(ideas, side, unit[1], unit[0])
    if variable.unit.strip() not in ("", "-", "1"):
        return Meaning(ideas, side, "count", None)
    named: Quantity | None = next((each for each in _QUANTITIES if each in ideas), None)
    return Meaning(ideas, side, "volume" if named == "flow" and "total" in ideas else named, None)


@lru_cache(maxsize=4096)
def _ideas(name: str) -> tuple[dict[str, int], str | None]:
    text, ideas, sides = _words(name), {}, []
    for idea, pattern in _PATTERNS.items():
        for found in pattern.finditer(text):
            ideas[idea] = int((found["number"] or "0")[:4])
            sides += [(found.start(), idea)] * (idea in ("hot", "cold"))
            text = text[: found.start()] + " " * len(found[0]) + text[found.end() :]
    return ideas, max(sides)[1] if sides else None


def _words(name: str) -> str:
    """ "WKO_WarmeBron2Temp" becomes "wko warme bron 2 temp"."""
    name = unicodedata.normalize("NFC", name[:300])
    name = re.sub(r"(?<=[a-zäöüß])(?=[A-ZÄÖÜ])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return " ".join(re.findall(r"[a-z]+|\d+", name.lower().translate(_UMLAUTS)))


def _unit(text: str) -> tuple[str, Quantity] | None:
    plain = re.sub(r"[\s°·⋅._-]", "", unicodedata.normalize("NFKC", text)).lower()
    return _UNITS.get(_SPELLINGS.get(plain, plain).lower())


def _unit_in_name(name: str) -> tuple[str, Quantity] | None:
    """The unit in a name like "Energy_kWh" or "Flow [m³/h]". One letter needs brackets."""
    if found := re.search(r"[\[(]([^\])]+)[\])]\s*$", name):
        return _unit(found[1])
    if found := re.search(r"(?:[ _.]|(?<=[a-z])(?=[MG]))([^ _.]{2,})$|(kWh?)$", name):
        return _unit(found[1] or found[2])
    return None
